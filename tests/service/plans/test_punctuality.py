"""The live plan is chosen for punctuality, and says how punctual it will be."""

from tests.scheme import answer, at, household, km, seconds, trip

# One vehicle can serve both, with no time to spare.
TIGHT = [trip("first", "h", 0, 6, "08:00", 1200), trip("second", "h", 30, 31, "08:50", 100)]


def cluster_of(scheme):
    (cluster,) = scheme.schedule()["clusters"]
    return cluster


def pickup_of(scheme, trip_id):
    stops = (stop for vehicle in scheme.vehicles().values() for stop in vehicle["stops"])
    return next(stop["at"] for stop in stops if stop["trip_id"] == trip_id)


def test_the_schedule_gives_the_expected_punctuality(scheme):
    scheme.load([household("h", 0, "a")], TIGHT)
    scheme.plan()
    expected = cluster_of(scheme)["punctuality"]
    assert (expected["traffic_sigma"], expected["trips"]) == (0.3, 2)
    assert [each["trip_id"] for each in expected["riskiest_trips"]] == ["second"]
    assert expected["late_share"] > 0.2 > 0.02 > expected["late_share_with_one_more_vehicle"]


def test_a_target_adds_a_vehicle_and_leaves_the_bound(open_scheme):
    scheme = open_scheme(on_time=0.99)
    scheme.load([household("h", 0, "a")], TIGHT)
    scheme.plan()
    cluster = cluster_of(scheme)
    assert (cluster["fleet_size"], cluster["lower_bound"], cluster["stale"]) == (2, 1, False)
    assert cluster["punctuality"]["meets_target"] is True
    assert cluster["punctuality"]["added_vehicles"] == 1


def test_plans_are_stale_under_another_sigma_or_target(scheme):
    values = scheme.context.settings.model_dump()
    digests = {
        type(scheme.context.settings)(**values | changed).planning_digest
        for changed in ({}, {"traffic_sigma": 0}, {"on_time": 0.99}, {"on_time": 0.98})
    }
    assert len(digests) == 4


def add_trip(scheme, leaves, arrives, **fields):
    body = {"origin": km(6), "destination": km(8), **fields}
    body |= {"earliest_departure": at(leaves), "latest_arrival": at(arrives)}
    return answer(scheme.http.post("/v1/households/ha/trips", json=body), 201)["trip_id"]


def test_an_owner_who_asks_for_the_idle_vehicle_at_the_door_is_picked_up_at_once(scheme):
    scheme.commuters(0).clock.set("10:00")
    pickup = pickup_of(scheme, add_trip(scheme, "10:00", "13:00"))
    assert seconds(pickup[11:19]) - seconds("10:00") <= 60


def test_an_owner_is_picked_up_for_their_preferred_time(scheme):
    scheme.commuters(0)
    trip_id = add_trip(scheme, "10:00", "13:00", preferred_arrival=at("12:00"))
    assert pickup_of(scheme, trip_id) == at("11:56:40")
