"""A vehicle's key, its list of tasks, and reports that change no schedule."""

import time
from concurrent.futures import ThreadPoolExecutor

from app.service.dispatch.watch import watch_fleet
from app.service.upkeep import forget_old_records
from tests.api.test_access import operations
from tests.scheme import answer, at, faulty_fields, km, problem
from tests.service.dispatch.vehicle import Car, commute, news

EVENING = ["pickup 17:00", "dropoff 17:10"]


def positions(scheme):
    """Read the latest positions."""
    return answer(scheme.http.get("/v1/admin/positions"))["positions"]


def test_tasks_come_in_order_with_a_time_to_set_off_and_no_names(scheme):
    rental = scheme.commuters(0).book(16, "12:00", "13:00", destination=10)

    listed = Car(scheme, "a-1").read()

    assert [
        (each["kind"], {"lat": each["lat"], "lon": each["lon"]}, each["leave_at"], each["at"])
        for each in listed["tasks"]
    ] == [
        ("pickup", km(0), at("07:55"), at("08:00")),
        ("dropoff", km(6), at("08:00"), at("08:10")),
        ("handover", km(16), at("11:32:41"), at("12:00")),
        ("return", km(10), at("12:00"), at("13:00")),
        ("pickup", km(6), at("16:48:20"), at("17:00")),
        ("dropoff", km(0), at("17:00"), at("17:10")),
    ]
    assert not any(name in str(listed) for name in ("a-out", "'ha'", rental["id"]))


def test_a_vehicles_key_opens_its_own_tasks_and_reports_and_nothing_else(scheme):
    car, other = Car(scheme.commuters(0, 20), "a-1"), Car(scheme, "b-1")
    for method, path in operations(scheme):
        body = {"at": at("05:00"), **km(0)}
        response = scheme.http.request(method, path, headers=car.key, json=body)
        assert response.status_code == (200 if path == "/v1/me" else 403), (method, path)
    for key in (other.key, scheme.key("renter"), scheme.key("household", household_id="ha")):
        problem(scheme.http.get(f"{car.path}/tasks", headers=key), 403, "forbidden")
    assert answer(scheme.http.get("/v1/me", headers=car.key))["vehicle_id"] == "a-1"
    for body in ({"role": "vehicle"}, {"role": "vehicle", "vehicle_id": "x"}):
        assert faulty_fields(scheme.http.post("/v1/admin/keys", json=body)) == ["vehicle_id"]


def test_a_sold_vehicle_loses_its_key_and_its_position(scheme):
    car = Car(scheme.commuters(0, 1), "a-1")
    car.report("05:00", 0)
    assert scheme.http.delete("/v1/admin/vehicles/a-1").is_success
    assert car.tasks() == []

    forget_old_records(scheme.context)

    problem(car.send("05:00", 0), 401, "unauthorized")
    with scheme.context.reading() as snapshot:
        assert snapshot.reports.ids() == []


def test_a_vehicle_can_wait_for_a_change_made_through_another_process(scheme, open_scheme):
    car = Car(scheme.commuters(0), "a-1")
    version, started = car.read()["version"], time.monotonic()
    assert car.read(after=version, wait_s=0.3)["version"] == version
    assert time.monotonic() - started >= 0.3

    with ThreadPoolExecutor(1) as thread:
        waiting = thread.submit(car.read, after=version, wait_s=60)
        open_scheme().book(6, "10:00", "11:00")
        changed = waiting.result(timeout=30)

    assert changed["version"] > version and len(changed["tasks"]) == 6


def test_a_day_driven_on_time_changes_nothing_and_empties_the_list(scheme):
    car = Car(scheme.commuters(0), "a-1")
    version, events = car.read()["version"], scheme.events()
    commute(car)
    assert car.tasks() == EVENING
    car.do("17:00", 6)
    assert car.report("17:05", 3) == version
    car.do("17:10", 0)

    assert car.read() == {"version": version, "tasks": []}
    assert scheme.events() == events


def test_what_a_vehicle_has_done_is_inferred_if_it_sends_only_positions(scheme):
    car = Car(scheme.commuters(0), "a-1")
    car.report("07:59", 0)
    car.report("08:01", 0.7)
    assert car.tasks() == ["dropoff 08:10", *EVENING]
    car.report("08:09", 5.3)
    assert car.tasks() == ["dropoff 08:10", *EVENING]
    car.report("08:11", 6)
    assert car.tasks() == EVENING
    assert scheme.events("trip.") == []


def test_a_vehicle_that_never_reports_is_taken_to_keep_its_schedule(scheme):
    car = Car(scheme.commuters(0), "a-1")
    scheme.clock.set("08:05")
    assert car.tasks() == ["dropoff 08:10", *EVENING]
    car.report("12:00", 6)
    assert (car.tasks(), scheme.events("trip.")) == (EVENING, [])


def test_reports_may_come_late_twice_and_out_of_order_and_only_the_latest_position_stays(scheme):
    car = Car(scheme.commuters(0), "a-1")
    pickup, dropoff, *_ = (each["id"] for each in car.read()["tasks"])
    scheme.clock.set("08:12")
    for _ in range(2):
        answer(car.send("08:10", 6, done=dropoff))
        answer(car.send("08:04", 90))
        answer(car.send("08:00", 0, done=pickup))
        answer(car.send("08:01", 1, done="no longer its own"))

    assert (car.tasks(), scheme.events("trip.")) == (EVENING, [])
    assert positions(scheme) == [
        {"vehicle_id": "a-1", **km(6), "at": at("08:10"), "silent": False, "broken_down": False}
    ]


def test_an_impossible_report_is_refused_or_passed_over(scheme):
    car = Car(scheme.commuters(0), "a-1")
    assert faulty_fields(car.send("05:06", 0)) == ["at"]
    assert faulty_fields(car.send("05:00", 0, lat=0, lon=0)) == ["lat"]
    unknown = scheme.http.post("/v1/vehicles/x/reports", json={"at": at("05:00"), **km(0)})
    problem(unknown, 404, "not_found")
    assert positions(scheme) == []

    answer(car.send("05:04", 0, done=car.read()["tasks"][-1]["id"]))
    assert len(car.tasks()) == 4 and positions(scheme)[0]["at"] == at("05:00")


def test_a_vehicle_that_falls_silent_is_flagged_once_until_it_is_heard_again(scheme):
    car = Car(scheme.commuters(0, 20), "a-1")
    car.report("06:00", 0)
    for clock, is_silent in (("06:03", False), ("06:03:01", True), ("06:30", True)):
        scheme.clock.set(clock)
        watch_fleet(scheme.context)
        assert [each["silent"] for each in positions(scheme)] == [is_silent]
    car.report("06:31", 0)
    watch_fleet(scheme.context)

    assert news(scheme, "vehicle.", "vehicle_id", "heard_at") == [
        ("vehicle.silent", "a-1", at("06:00")),
        ("vehicle.heard", "a-1", at("06:31")),
    ]
