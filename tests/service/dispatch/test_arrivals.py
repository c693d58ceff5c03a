"""What riders and renters see of their vehicle: when it is expected, and seldom where it is."""

from tests.scheme import answer, at, household, km, problem, trip
from tests.service.dispatch.vehicle import Car, commute


def arrival(scheme, rental, key):
    """Read when a rental's vehicle is expected."""
    return answer(scheme.http.get(f"/v1/rentals/{rental['id']}/arrival", headers=key))


def arrivals(scheme, household_id):
    """Read a household's expected trips, with its own key."""
    key = scheme.key("household", household_id=household_id)
    return answer(scheme.http.get(f"/v1/households/{household_id}/arrivals", headers=key))[
        "arrivals"
    ]


def test_a_renter_sees_the_position_only_on_the_road_to_them_and_away_from_homes(scheme):
    scheme.load([household("bystander", 9)])
    renter = scheme.commuters(0).key("renter")
    rental, car = scheme.book(16, "08:30", "09:30", headers=renter), Car(scheme, "a-1")
    assert arrival(scheme, rental, renter)["expected_start"] == at("08:30")

    def seen_from(clock, north):
        car.report(clock, north)
        return arrival(scheme, rental, renter)["position"]

    assert seen_from("07:00", 0) is None
    car.do("08:00", 0)
    assert seen_from("08:05", 3) is None
    car.do("08:10", 6)
    assert seen_from("08:10:10", 6.1) is None
    assert seen_from("08:13", 7.5) == {**km(7.5), "at": at("08:13")}
    assert seen_from("08:15", 9.1) is None
    assert seen_from("08:25", 10)
    assert arrival(scheme, rental, renter)["expected_start"] == at("08:35")
    path = f"/v1/rentals/{rental['id']}/arrival"
    problem(scheme.http.get(path, headers=scheme.key("renter")), 404, "not_found")


def test_an_owner_sees_the_time_but_not_where_a_renter_has_the_vehicle(scheme):
    rental, car = scheme.commuters(0).book(6, "15:00", "16:50"), Car(scheme, "a-1")
    commute(car)
    car.do("15:00", 6)
    car.report("16:45", 18)

    assert arrivals(scheme, "ha") == [
        {
            "trip_id": "a-back",
            "vehicle_id": "a-1",
            "planned_pickup": at("17:00"),
            "expected_pickup": at("17:05"),
            "expected_arrival": at("17:15"),
            "at_risk": True,
            "position": None,
        }
    ]
    # The last position is still the renter's, though they have handed the vehicle back since.
    scheme.clock.set("16:47")
    answer(scheme.act(rental, "return"))
    assert arrivals(scheme, "ha")[0]["position"] is None
    other = scheme.http.get("/v1/households/ha/arrivals", headers=scheme.key("renter"))
    problem(other, 403, "forbidden")


def test_neighbours_who_share_a_ride_see_only_their_own_trip_and_no_position(scheme):
    homes = [household("ha", 0, "a"), household("hb", 2, "a")]
    scheme.load(homes, [trip("a", "ha", 0, 9, "08:00"), trip("b", "hb", 2, 6, "08:03:20")])
    scheme.plan()
    car = Car(scheme, "a-1")
    car.do("08:00", 0)
    car.report("08:02:40", 1)

    (own,) = arrivals(scheme, "hb")
    assert (own["trip_id"], own["expected_pickup"], own["position"]) == ("b", at("08:04:20"), None)
