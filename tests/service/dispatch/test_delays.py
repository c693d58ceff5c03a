"""Reports that show something will be late, and the repair that follows at once."""

from app.audit.run import audit
from app.service.upkeep import retry_at_risk
from tests.scheme import answer, at, household, km, problem, trip
from tests.service.dispatch.vehicle import Car, commute, news
from tests.service.households.own import add
from tests.service.money.tariff import priced


def with_a_neighbour(scheme, home):
    """Add cluster b, whose vehicle is free from 07:00 until the evening."""
    late = trip("b-late", "hb", home, home + 1, "21:00")
    scheme.load([household("hb", home, "b")], [late])
    scheme.plan()
    return scheme


def test_another_vehicle_takes_an_owners_ride_if_it_would_be_in_time(scheme):
    car = Car(with_a_neighbour(scheme.commuters(0), 2), "a-1")
    version = car.read()["version"]

    assert car.report("07:40", 20) > version

    assert news(scheme, "trip.", "trip_id", "vehicle_id") == [("trip.moved", "a-out", "b-1")]
    assert car.tasks() == ["pickup 17:00", "dropoff 17:10"]
    assert Car(scheme, "b-1").tasks()[:2] == ["pickup 08:00", "dropoff 08:10"]


def test_a_ride_that_no_vehicle_can_reach_is_flagged_with_its_new_time_and_still_served(scheme):
    car, own = Car(scheme.commuters(0), "a-1"), scheme.key("household", household_id="ha")
    version = car.report("07:40", 18)
    expected = [
        ("trip.at_risk", "vehicle_late", None, None),
        ("trip.delayed", None, at("08:10"), at("08:20")),
    ]
    fields = "cause", "expected_pickup", "expected_arrival"
    assert news(scheme, "trip.", *fields, headers=own) == expected
    first = car.read()["tasks"][0]
    assert (first["kind"], first["leave_at"], first["at_risk"]) == ("pickup", at("07:40"), True)

    # While it keeps to that, there is nothing new to say or to write.
    retry_at_risk(scheme.context)
    version = car.read()["version"]
    assert {car.report("07:40", 18), car.report("07:50", 12), car.report("08:05", 3)} == {version}
    assert news(scheme, "trip.", *fields) == expected
    car.do("08:10", 0)
    for clock in ("08:19", "08:21"):
        car.report(clock, 3)
    assert news(scheme, "trip.", *fields)[2:] == [("trip.delayed", None, None, at("08:26"))]


def test_a_new_plan_leaves_a_ride_that_is_being_served_late(scheme):
    car = Car(scheme.commuters(0), "a-1")
    car.report("07:20", 30)

    add(scheme, 6, 7, "12:00")

    assert car.tasks()[:3] == ["pickup 08:00", "dropoff 08:10", "pickup 12:00"]
    assert scheme.schedule()["unplanned"] == []


def test_a_ride_recovers_when_its_vehicle_catches_up(scheme):
    car = Car(scheme.commuters(0), "a-1")
    car.report("07:40", 18)
    car.report("07:50", 3)

    assert news(scheme, "trip.", "expected_pickup")[2:] == [
        ("trip.recovered", None),
        ("trip.delayed", at("08:00")),
    ]


def test_a_vehicle_that_would_be_hours_late_is_not_sent_and_the_rider_hears_so(scheme):
    car = Car(scheme.commuters(0), "a-1")
    for clock in ("07:40", "07:41"):
        car.report(clock, 120)

    assert news(scheme, "trip.", "expected_pickup", "coming") == [
        ("trip.at_risk", None, None),
        ("trip.delayed", at("11:00"), False),
    ]
    assert car.tasks() == ["pickup 17:00", "dropoff 17:10"]


def test_when_none_is_in_time_the_reporting_vehicle_that_can_come_soonest_is_sent(scheme):
    car, helper = Car(with_a_neighbour(scheme.commuters(0), 3), "a-1"), Car(scheme, "b-1")
    helper.report("07:58", 3)
    car.report("07:58", 20)

    assert news(scheme, "trip.", "vehicle_id", "expected_pickup") == [
        ("trip.at_risk", "a-1", None),
        ("trip.moved", "b-1", None),
        ("trip.delayed", "b-1", at("08:03")),
    ]
    retry_at_risk(scheme.context)
    assert helper.tasks()[0] == "pickup 08:00" and car.tasks()[0] == "pickup 17:00"


def test_a_slow_ride_moves_the_rental_that_was_to_follow(scheme):
    rental = scheme.commuters(0).book(6, "08:12", "09:00")
    car = Car(with_a_neighbour(scheme, 6), "a-1")
    car.do("08:00", 0)
    car.report("08:08", 1)

    assert scheme.rental(rental)["vehicle_id"] == "b-1"
    assert news(scheme, "trip.", "expected_arrival") == [("trip.delayed", at("08:16:20"))]
    # Nor is the time that it has lost sold to anyone else.
    assert scheme.free_windows()["a-1"][0]["earliest_departure"] == at("08:16:20")


def test_a_late_rental_is_flagged_and_the_vehicles_word_is_its_pickup_and_return(scheme):
    renter = scheme.commuters(0).key("renter")
    rental = scheme.book(6, "08:12", "09:00", headers=renter)
    car = Car(scheme, "a-1")
    car.do("08:00", 0)
    car.report("08:08", 1)
    assert news(scheme, "rental.", "cause", "expected_start", headers=renter)[1:] == [
        ("rental.at_risk", "vehicle_late", None),
        ("rental.delayed", "vehicle_late", at("08:16:20")),
    ]
    car.do("08:17", 6)
    car.do("08:17", 6)
    assert scheme.rental(rental)["picked_up_at"] == at("08:17")
    assert not scheme.rental(rental)["at_risk"]
    car.do("09:00", 6)
    assert scheme.rental(rental)["status"] == "returned"


def test_a_short_rental_that_is_missed_is_served_while_its_time_window_has_room(scheme):
    rental = scheme.commuters(0).book(6, "08:12", "08:40", duration_s=180)
    car = Car(scheme, "a-1")
    car.do("08:00", 0)
    car.report("08:08", 1)
    assert news(scheme, "rental.delayed", "coming") == [("rental.delayed", True)]
    for clock in ("08:17", "08:17", "08:20"):
        car.do(clock, 6)
    served = scheme.rental(rental)
    assert (served["picked_up_at"], served["status"]) == (at("08:17"), "returned")


def test_a_renter_who_cannot_be_back_in_time_makes_way_for_the_owner_before_it_is_too_late(scheme):
    rental = scheme.commuters(0).book(6, "15:00", "16:50")
    car = Car(with_a_neighbour(scheme, 6), "a-1")
    commute(car)
    car.do("15:00", 6)
    car.report("15:30", 36)
    assert scheme.events("trip.") == []

    car.report("16:20", 36)

    assert news(scheme, "trip.", "vehicle_id") == [("trip.moved", "b-1")]
    assert news(scheme, "rental.", "rental_id", "expected_end")[-2:] == [
        ("rental.late", rental["id"], None),
        ("rental.delayed", rental["id"], at("17:10")),
    ]


def test_a_renter_pays_no_late_fee_for_a_report_that_comes_late(scheme):
    rental = priced(scheme, 0, late_per_hour_minor=6000).book(6, "10:00", "11:00")
    car = Car(scheme, "a-1")
    commute(car)
    car.do("10:00", 6)
    scheme.clock.set("11:40")
    answer(car.send("11:00", 6, done=car.read()["tasks"][0]["id"]))

    assert scheme.rental(rental)["status"] == "returned"
    assert [each["kind"] for each in scheme.rental(rental)["charges"]] == ["rental"]


def test_a_vehicle_that_waits_at_the_door_is_not_blamed_or_replaced(scheme):
    car = Car(with_a_neighbour(scheme.commuters(0), 6), "a-1")
    commute(car)
    car.report("17:05", 6)

    assert [each["type"] for each in scheme.events("trip.")] == ["trip.delayed"]
    assert car.tasks() == ["pickup 17:00", "dropoff 17:10"]


def test_an_idle_vehicle_is_rented_out_from_where_it_really_is(scheme):
    car = Car(scheme.commuters(0), "a-1")
    commute(car)
    for clock, north in (("10:00", 20), ("10:30", 30)):
        version = car.report(clock, north)
    assert car.report("10:31", 30) == version

    assert scheme.free_windows()["a-1"][0]["origin"] == km(30)
    problem(scheme.try_to_book(6, "10:40", "11:00"), 409, "no_vehicle")
    assert car.read()["tasks"][0]["leave_at"] == at("15:54:28")
    scheme.plan()


def test_a_position_between_a_matrix_files_points_costs_only_what_is_late(open_scheme, tmp_path):
    ends = [
        ",".join(str(axis) for n in pair for axis in km(n).values()) for pair in ((0, 6), (6, 0))
    ]
    header = "origin_lat,origin_lon,destination_lat,destination_lon,duration_s"
    (tmp_path / "matrix.csv").write_text("\n".join([header, *(f"{it},600" for it in ends)]))
    scheme = open_scheme(matrix_file=tmp_path / "matrix.csv").commuters(0)
    car = Car(scheme, "a-1")

    assert car.report("06:00", 9) == car.report("06:01", 9.5)
    car.report("07:55", 9)

    assert news(scheme, "trip.", "trip_id", "expected_pickup") == [
        ("trip.at_risk", "a-out", None),
        ("trip.delayed", "a-out", at("08:10")),
    ]
    assert audit(scheme.context).faults == []


def test_a_renter_cannot_pick_up_a_vehicle_whose_late_owners_are_still_aboard(scheme):
    rental, car = scheme.commuters(0).book(6, "08:25", "09:00"), Car(scheme, "a-1")
    car.report("07:40", 18)
    car.do("08:10", 0)
    car.report("08:21", 5)

    problem(scheme.act(rental, "pickup"), 409, "vehicle_unavailable")

    assert car.tasks()[0] == "dropoff 08:10"
    car.do("08:23", 6)
    assert answer(scheme.act(rental, "pickup"))["picked_up_at"] == at("08:23")


def test_late_owners_who_are_aboard_are_delivered_by_a_vehicle_that_is_sold(scheme):
    car = Car(scheme.commuters(0), "a-1")
    answer(scheme.http.post("/v1/admin/vehicles", json=[{"vehicle_id": "a-1", "cluster_id": "a"}]))
    car.report("07:40", 18)
    car.do("08:10", 0)
    car.report("08:15", 3)

    answer(scheme.http.delete("/v1/admin/vehicles/a-1"))

    assert car.tasks() == ["dropoff 08:10"]
