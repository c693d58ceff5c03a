"""A scheme over many days: recurring trips, maintenance, own trips and calendars."""

import icalendar
import pytest

from app.domain.times import DAY_S
from app.service.households import trip_input
from app.service.upkeep import forget_old_records, improve_schedule, roll_horizon
from tests.scheme import answer, at, faulty_fields, household, km, problem, trip


def roll_to(scheme, clock):
    """Set the clock, and extend the horizon as a worker would."""
    scheme.clock.set(clock)
    roll_horizon(scheme.context)
    scheme.work()


def own_trip(*journey, **fields):
    """Build the body of a household's own trip."""
    row = trip("", "", *journey, **fields)
    return {name: value for name, value in row.items() if not name.endswith("_id")}


@pytest.fixture
def daily(open_scheme):
    """The vehicle is left 6 km from its base each evening."""
    scheme = open_scheme(timezone="UTC", horizon_days=2)
    commute = trip("t", "h", 0, 6, "08:00", rrule="FREQ=DAILY", except_dates=["2030-04-12"])
    scheme.load([household("h", 0, "a")], [commute])
    scheme.plan()
    return scheme


def test_the_horizon_rolls_on_by_itself_and_displaces_nothing(daily):
    assert list(daily.served_by()) == ["t@2030-04-10", "t@2030-04-11", "t@2030-04-13"]
    problem(daily.try_to_book(6, "82:00", "83:00"), 409, "no_vehicle")
    rental = daily.book(6, "34:00", "70:00")
    roll_to(daily, "24:30")
    assert list(daily.served_by())[-2:] == ["t@2030-04-13", "t@2030-04-14"]
    assert daily.rental(rental) == rental
    daily.book(6, "82:00", "83:00")


def test_a_vehicle_carries_its_place_from_day_to_day(daily):
    roll_to(daily, "60:00")
    assert daily.book(6, "60:00", "62:00", duration_s=600)["start"] == at("60:00")


@pytest.mark.postgres
def test_what_is_held_in_memory_and_redis_does_not_grow_with_time(daily):
    def sizes():
        commitments, scheme_id = daily.context.transactions.dry_run(
            lambda uow: (len(uow.fleet["a-1"].commitments()), uow.scheme.id)
        )
        (key,) = daily.context.redis.keys(f"*{scheme_id}*vehicles")
        return commitments, sum(map(len, daily.context.redis.hvals(key))) // 100

    measured = []
    for day in range(1, 15):
        roll_to(daily, f"{day * 24}:30")
        daily.book(6, f"{day * 24 + 10}:00", f"{day * 24 + 11}:00")
        measured.append(sizes())
    assert set(measured[6:]) == {measured[6]}
    assert len(answer(daily.http.get("/v1/rentals"))["rentals"]) == 14


def test_old_idempotency_records_and_plans_are_forgotten(scheme):
    scheme.commuters(0).book(6, "10:00", "11:00", headers={"Idempotency-Key": "k"})
    counts = []
    for days in (6, 2, 30):
        scheme.clock.now += days * DAY_S
        forget_old_records(scheme.context)
        with scheme.context.reading() as snapshot:
            counts.append(tuple(snapshot.tables.totals(it)[()] for it in ("receipts", "plans")))
    assert counts == [(1, 1), (0, 1), (0, 0)]


def test_improving_cuts_empty_driving_and_keeps_the_time(scheme):
    blocking, rental = (scheme.commuters(0, 10).book(6, "12:00", "13:00") for _ in range(2))
    scheme.cancel(blocking)
    improve_schedule(scheme.context)
    assert rental["vehicle_id"] == "b-1"
    assert scheme.rental(rental) == rental | {"vehicle_id": "a-1"}
    assert len(scheme.events("rental.moved")) == 1


def test_a_household_adds_and_drops_a_trip_with_its_own_key(scheme):
    before, own = scheme.commuters(0).free_windows(), scheme.key("household", household_id="ha")
    path = "/v1/households/ha"
    added = answer(
        scheme.http.post(f"{path}/trips", json=own_trip(6, 9, "12:00"), headers=own), 201
    )
    stops = answer(scheme.http.get(f"{path}/itinerary", headers=own))["stops"]
    assert [(it["trip_id"], it["at"]) for it in stops[2:4]] == [
        (added["trip_id"], at("12:00")),
        (added["trip_id"], at("12:05")),
    ]
    assert not scheme.schedule()["clusters"][0]["stale"]
    problem(scheme.try_to_book(6, "11:30", "12:30"), 409, "no_vehicle")
    answer(scheme.http.delete(f"{path}/trips/{added['trip_id']}", headers=own), 204)
    assert scheme.free_windows() == before


@pytest.mark.parametrize("wanted", [own_trip(0, -6, "08:00"), own_trip(0, 6, "12:00", slack_s=-1)])
def test_a_trip_that_the_vehicles_cannot_take_is_refused_and_not_stored(scheme, wanted):
    before = scheme.commuters(0).schedule()
    problem(scheme.http.post("/v1/households/ha/trips", json=wanted), 409, "trip_does_not_fit")
    assert scheme.schedule() == before
    assert len(answer(scheme.http.get("/v1/households/ha/trips"))["trips"]) == 2


def withdraw_at_noon(scheme):
    """Withdraw a vehicle over noon."""
    period = {"start": at("11:00"), "end": at("14:00")}
    answer(scheme.http.post("/v1/admin/vehicles/a-1/withdrawals", json=period), 201)


def test_a_trip_is_refused_while_its_vehicle_is_withdrawn(scheme):
    withdraw_at_noon(scheme.commuters(0))
    before = scheme.schedule(), scheme.events()
    response = scheme.http.post("/v1/households/ha/trips", json=own_trip(6, 9, "12:00"))
    problem(response, 409, "trip_does_not_fit")
    assert (scheme.schedule(), scheme.events()) == before
    assert len(answer(scheme.http.get("/v1/households/ha/trips"))["trips"]) == 2


def test_a_trip_is_taken_by_a_stand_in_while_its_vehicle_is_withdrawn(scheme):
    withdraw_at_noon(scheme.commuters(0, 1))
    added = answer(scheme.http.post("/v1/households/ha/trips", json=own_trip(6, 9, "12:00")), 201)
    assert scheme.served_by()[added["trip_id"]] == "b-1"


def test_a_trip_sent_again_under_its_key_is_added_once(scheme):
    def add(leaves):
        wanted, headers = own_trip(6, 9, leaves), {"Idempotency-Key": "k"}
        return scheme.http.post("/v1/households/ha/trips", json=wanted, headers=headers)

    scheme.commuters(0)
    assert answer(add("12:00"), 201) == answer(add("12:00"), 201)
    problem(add("14:00"), 422, "idempotency_key_reused")
    assert len(answer(scheme.http.get("/v1/households/ha/trips"))["trips"]) == 3


def test_a_household_cannot_open_every_vehicle_to_renters_for_years(scheme):
    far = own_trip(0, 1, f"{400 * 24}:00")
    response = scheme.commuters(0).http.post("/v1/households/ha/trips", json=far)
    assert faulty_fields(response) == ["latest_arrival"]


def test_past_trips_do_not_count_towards_a_households_limit(scheme, monkeypatch):
    monkeypatch.setattr(trip_input, "MAX_TRIPS_PER_HOUSEHOLD", 2)
    path, wanted = "/v1/households/ha/trips", own_trip(6, 9, "12:00")
    assert faulty_fields(scheme.commuters(0).http.post(path, json=wanted)) == ["household_id"]
    scheme.clock.set("09:00")
    answer(scheme.http.post(path, json=wanted), 201)


def test_a_recurring_trip_must_fit_on_every_day_of_the_horizon(daily):
    clashing = own_trip(0, -6, "56:00", rrule="FREQ=DAILY")
    problem(daily.http.post("/v1/households/h/trips", json=clashing), 409, "trip_does_not_fit")
    once = clashing | {"rrule": "FREQ=WEEKLY;COUNT=1"}
    answer(daily.http.post("/v1/households/h/trips", json=once), 201)


def test_a_households_bad_trip_names_the_field(daily):
    for change in (
        {"rrule": "EVERY=DAY"},
        {"origin": {"lat": 11, "lon": 48}},
        {"latest_arrival": "13/04/2030 12:00"},
    ):
        response = daily.http.post("/v1/households/h/trips", json=own_trip(6, 9, "12:00") | change)
        assert faulty_fields(response)[0].startswith(next(iter(change)))


def calendar(scheme, link):
    """Read a calendar feed."""
    response = scheme.http.get(link["url"], headers={"Authorization": ""})
    assert response.headers["content-type"].startswith("text/calendar")
    entries = icalendar.Calendar.from_ical(response.content).walk("VEVENT")
    return [(str(each["SUMMARY"]), each["DTSTART"].dt.isoformat()) for each in entries]


def test_each_calendar_has_its_own_link_that_can_be_revoked(scheme):
    scheme.commuters(0, 1).book(6, "10:00", "11:00")
    own, path = scheme.key("household", household_id="ha"), "/v1/calendar-links"
    of_household = answer(scheme.http.post(path, json={"household_id": "ha"}, headers=own), 201)
    of_vehicle = answer(scheme.http.post(path, json={"vehicle_id": "a-1"}), 201)
    assert calendar(scheme, of_household) == [
        ("Trip in a-1", at("08:00")),
        ("Trip home in a-1", at("17:00")),
    ]
    for other in ({"household_id": "hb"}, {"vehicle_id": "a-1"}):
        problem(scheme.http.post(path, json=other, headers=own), 403, "forbidden")
    problem(scheme.http.delete(f"{path}/{of_vehicle['id']}", headers=own), 404, "not_found")
    answer(scheme.http.delete(f"{path}/{of_household['id']}", headers=own), 204)
    problem(scheme.http.get(of_household["url"]), 404, "not_found")
    assert calendar(scheme, of_vehicle)[1] == ("Rental", at("10:00"))


def test_a_link_is_no_key_and_a_key_is_no_link(scheme):
    link = answer(
        scheme.commuters(0).http.post("/v1/calendar-links", json={"household_id": "ha"}), 201
    )
    as_key = {"Authorization": f"Bearer {link['url'].split('/')[-1].removesuffix('.ics')}"}
    problem(scheme.http.get("/v1/me", headers=as_key), 401, "unauthorized")
    secret = scheme.key("household", household_id="ha")["Authorization"].split()[1]
    problem(scheme.http.get(f"/calendars/{secret}.ics"), 404, "not_found")


def test_the_schedule_can_show_one_period_with_its_empty_driving(scheme):
    scheme.commuters(0).book(9, "10:00", "11:00")
    vehicle = scheme.vehicles(since=at("09:00"), until=at("12:00"), empty_drives=True)["a-1"]
    assert vehicle["stops"] == []
    # The drive takes 300 s, and its margin for traffic is 192 s.
    assert vehicle["empty_drives"] == [
        {"origin": km(6), "destination": km(9), "start": at("09:51:48"), "end": at("09:56:48")}
    ]
