"""A household adds, changes and skips trips, rides now, and is away."""

from datetime import date, timedelta

import pytest

from app.service.upkeep import roll_horizon
from tests.scheme import answer, at, faulty_fields, household, km, problem, trip
from tests.service.households.own import DAILY, add, itinerary, own_trip, pickups, try_to_add

TRIPS, ABSENCES = "/v1/households/ha/trips", "/v1/households/ha/absences"


def daily_commuter(scheme, **fields):
    """Plan one household, whose trip `t` goes 6 km north at 08:00 every day."""
    scheme.load([household("ha", 0, "a")], [trip("t", "ha", 0, 6, "08:00", **DAILY, **fields)])
    scheme.plan()


def state(scheme):
    """Return all that a refused request must leave as it was."""
    return scheme.schedule(), scheme.events(), answer(scheme.http.get("/v1/admin/trips"))


def test_a_change_keeps_the_fields_that_it_leaves_out(scheme):
    added = add(scheme.commuters(0), 6, 7, "12:00", passengers=3, person_id="Ana")
    later = {"earliest_departure": at("13:00"), "latest_arrival": at("13:01:40")}
    changed = answer(scheme.http.patch(f"{TRIPS}/{added['trip_id']}", json=later))
    assert changed == added | later | {"pickup": at("13:00")}
    assert pickups(scheme)[added["trip_id"]] == at("13:00")
    scheme.book(6, "11:30", "12:30")


def test_a_change_that_does_not_fit_leaves_the_old_trip(scheme):
    added, before = add(scheme.commuters(0), 6, 7, "12:00"), state(scheme)
    path = f"{TRIPS}/{added['trip_id']}"
    problem(scheme.http.patch(path, json=own_trip(0, -6, "08:00")), 409, "trip_does_not_fit")
    problem(scheme.http.patch(path, json={"passengers": 5}), 409, "trip_does_not_fit")
    problem(scheme.http.patch(path, json={"latest_arrival": at("11:00")}), 422, "invalid_input")
    answer(scheme.http.patch(f"{path}?dry_run=true", json={"passengers": 2}))
    assert state(scheme) == before


def test_a_trip_that_is_under_way_or_another_households_cannot_be_changed(scheme):
    scheme.commuters(0, 20).clock.set("08:05")
    problem(scheme.http.patch(f"{TRIPS}/a-out", json={"passengers": 2}), 409, "too_late")
    problem(scheme.http.patch(f"{TRIPS}/b-back", json={"passengers": 2}), 404, "not_found")
    other = scheme.key("household", household_id="hb")
    problem(scheme.http.patch(f"{TRIPS}/a-back", json={}, headers=other), 403, "forbidden")


def test_a_skipped_day_is_for_rent_at_once_and_the_other_days_stay(scheme):
    daily_commuter(scheme)
    before = pickups(scheme)
    problem(scheme.try_to_book(0, "31:30", "32:30"), 409, "no_vehicle")
    for _ in range(2):
        answer(scheme.http.delete(f"{TRIPS}/t@2030-04-11"), 204)
    scheme.book(0, "31:30", "32:30")
    del before["t@2030-04-11"]
    assert pickups(scheme) == before
    problem(scheme.http.delete(f"{TRIPS}/t@2030-04-09"), 404, "not_found")
    assert faulty_fields(scheme.http.delete(f"{TRIPS}/t@monday")) == ["trip_id"]


def test_one_day_of_a_recurring_trip_is_changed_in_one_step_or_not_at_all(scheme):
    daily_commuter(scheme, person_id="Ana")
    path, before, old_state = f"{TRIPS}/t@2030-04-11", pickups(scheme), state(scheme)
    problem(scheme.http.patch(path, json={"passengers": 9}), 409, "trip_does_not_fit")
    assert faulty_fields(scheme.http.patch(path, json=DAILY)) == ["rrule"]
    assert state(scheme) == old_state

    later = {"earliest_departure": at("32:05"), "latest_arrival": at("32:15")}
    single = answer(scheme.http.patch(path, json=later))
    assert (single["rrule"], single["person_id"], single["pickup"]) == (None, "Ana", at("32:05"))
    del before["t@2030-04-11"]
    assert pickups(scheme) == before | {single["trip_id"]: at("32:05")}
    again = problem(scheme.http.patch(path, json=later), 404, "not_found")
    assert again["parts"] == {"day": "2030-04-11"}


def test_a_refusal_names_every_day_that_does_not_fit(scheme):
    weekly = trip("t", "ha", 0, 6, "56:00", rrule="FREQ=WEEKLY", shareable=False)
    scheme.load([household("ha", 0, "a")], [weekly])
    scheme.plan()

    def refused_days(**fields):
        response = try_to_add(scheme, 0, -6, "32:00", **DAILY, **fields)
        ids = problem(response, 409, "trip_does_not_fit")["parts"]["trip_ids"]
        return [date.fromisoformat(each.rpartition("@")[2]) for each in ids]

    assert refused_days() == [date(2030, 4, 12)]
    later = refused_days(except_dates=["2030-04-12"])
    assert sorted(later) == [date(2030, 4, 19) + timedelta(weeks=n) for n in range(len(later))]
    assert len(later) >= 51


def test_a_refusal_names_the_days_of_a_reservation_or_a_withdrawal_and_no_others(scheme):
    daily_commuter(scheme)

    def refused_days():
        refusal = problem(try_to_add(scheme, 6, 7, "36:00", **DAILY), 409, "trip_does_not_fit")
        return [each[-2:] for each in refusal["parts"]["trip_ids"]]

    kept = {"start": at("83:30"), "duration_s": 7200, "origin": km(6)}
    kept = answer(scheme.http.post("/v1/households/ha/reservations", json=kept), 201)
    assert refused_days() == ["13"]
    scheme.cancel(kept)
    away = {"start": at("107:00"), "end": at("134:00")}
    answer(scheme.http.post("/v1/admin/vehicles/a-1/withdrawals", json=away), 201)
    assert refused_days() == ["14", "15"]


def test_an_absence_frees_its_days_and_coming_back_takes_them_again(scheme):
    daily_commuter(scheme)
    before, keyed = pickups(scheme), {"Idempotency-Key": "holiday"}
    period = {"start": at("24:00"), "end": at("72:00")}
    absence = answer(scheme.http.post(ABSENCES, json=period, headers=keyed), 201)
    assert answer(scheme.http.post(ABSENCES, json=period, headers=keyed), 201) == absence
    assert answer(scheme.http.get(ABSENCES)) == {"absences": [absence]}
    assert before.keys() - pickups(scheme) == {"t@2030-04-11", "t@2030-04-12"}
    problem(try_to_add(scheme, 6, 7, "36:00"), 409, "household_away")
    rental = scheme.book(0, "31:30", "32:30")

    back = answer(scheme.http.delete(f"{ABSENCES}/{absence['id']}"))
    assert [(it["rental_id"], it["cause"]) for it in back["rentals"]] == [
        (rental["id"], "owner_trip")
    ]
    assert pickups(scheme) == before
    assert answer(scheme.http.get(ABSENCES)) == {"absences": []}


def test_one_persons_absence_leaves_the_others_trips(scheme):
    daily_commuter(scheme, person_id="Ana")
    other = add(scheme, 6, 7, "12:00", person_id="Ben")
    answer(scheme.http.post(ABSENCES, json={"end": at("400:00"), "person_id": "Ana"}), 201)
    assert list(pickups(scheme)) == [other["trip_id"]]
    unknown = scheme.http.post(ABSENCES, json={"end": at("48:00"), "person_id": "Anna"})
    assert faulty_fields(unknown) == ["person_id"]
    assert faulty_fields(scheme.http.post(ABSENCES, json={"end": at("04:00")})) == ["end"]


def test_a_ride_now_leaves_from_home_at_once(scheme):
    scheme.commuters(0)
    body = {"destination": km(2), "max_wait_s": 10800}
    ride = answer(scheme.http.post("/v1/households/ha/rides", json=body), 201)
    assert (ride["origin_name"], ride["vehicle_id"]) == ("home", "a-1")
    assert ride["pickup"] <= at("05:01")


def test_a_retried_ride_is_answered_as_it_was_the_first_time(scheme):
    sent = {"json": {"destination": km(2)}, "headers": {"Idempotency-Key": "k"}}
    first = answer(scheme.commuters(0).http.post("/v1/households/ha/rides", **sent), 201)
    scheme.clock.set("05:02")
    assert answer(scheme.http.post("/v1/households/ha/rides", **sent), 201) == first


def test_a_trip_that_does_not_fit_is_offered_a_rental_which_the_household_can_book(scheme):
    scheme.commuters(0).load([household("hb", 1, "b")], [trip("b", "hb", 1, 2, "15:00")])
    scheme.plan()
    offer = problem(try_to_add(scheme, 0, -6, "08:00"), 409, "trip_does_not_fit")["offer"]
    member = scheme.key("household", household_id="ha")
    rental = answer(scheme.http.post("/v1/rentals", json=offer["request"], headers=member), 201)
    assert (rental["vehicle_id"], rental["start"]) == ("b-1", offer["start"])
    assert "offer" not in problem(try_to_add(scheme, 0, -6, "08:00"), 409, "trip_does_not_fit")


@pytest.mark.parametrize("hour", [32, 248, 24 * 200 + 8])
def test_a_clash_is_refused_however_far_ahead_it_is(scheme, hour):
    daily_commuter(scheme)
    problem(try_to_add(scheme, 0, -6, f"{hour}:00"), 409, "trip_does_not_fit")
    problem(try_to_add(scheme, 0, -6, f"{hour}:00", **DAILY), 409, "trip_does_not_fit")
    add(scheme, 0, -6, f"{hour + 4}:00")


def test_a_daily_trip_may_not_clash_with_a_single_one_beyond_the_horizon(scheme):
    add(scheme.commuters(0), 0, -6, "252:00")
    refusal = problem(try_to_add(scheme, 0, 6, "12:00", **DAILY), 409, "trip_does_not_fit")
    assert "2030-04-20" in refusal["detail"]
    add(scheme, 0, 6, "12:00", **DAILY, except_dates=["2030-04-20"])
    scheme.clock.set("125:00")
    roll_horizon(scheme.context)
    scheme.work()
    assert (list(scheme.vehicles()), scheme.schedule()["unplanned"]) == (["a-1"], [])


@pytest.mark.parametrize("fields", [DAILY, {}])
def test_a_window_of_decades_is_refused(scheme, fields):
    window = {"earliest_departure": "1970-01-02T08:00:00Z", "latest_arrival": at("8000:00")}
    problem(
        try_to_add(scheme.commuters(0), 0, 6, "12:00", **window, **fields), 422, "invalid_input"
    )


def test_a_daily_trip_may_have_a_window_of_some_days(scheme):
    daily_commuter(scheme)
    assert add(scheme, 0, -6, "08:00", slack_s=6 * 86400, **DAILY)["pickup"]


@pytest.mark.parametrize(
    ("rrule", "days", "status"),
    [
        ("FREQ=MONTHLY", 20, 201),
        ("FREQ=WEEKLY;INTERVAL=2", 8, 201),
        ("FREQ=YEARLY", 30, 201),
        ("FREQ=WEEKLY", 8, 422),
        # The first two are 30 days apart, but February is shorter.
        ("FREQ=MONTHLY", 29, 422),
    ],
)
def test_a_window_may_be_over_a_week_unless_occurrences_overlap(scheme, rrule, days, status):
    sent = try_to_add(scheme.commuters(0), 0, -6, "12:00", slack_s=days * 86400, rrule=rrule)
    answer(sent, status)


def test_a_bad_place_is_named_once(scheme):
    for place, field in (({"lat": 48}, "origin.lon"), ("", "origin"), (7, "origin")):
        body = own_trip(0, 6, "12:00") | {"origin": place}
        assert faulty_fields(scheme.http.post(TRIPS, json=body)) == [field]


def test_a_file_may_not_hold_a_recurring_window_of_decades_either(scheme):
    row = trip("t", "ha", 0, 6, "12:00", earliest_departure="1990-01-02T08:00:00Z", **DAILY)
    assert faulty_fields(scheme.commuters(0).http.post("/v1/admin/trips", json=[row])) == ["rrule"]


def test_the_owner_is_told_what_a_trip_displaces_and_can_ask_first(scheme):
    rental = scheme.commuters(0).book(6, "10:00", "11:00")
    scheme.clock.set("09:50")
    foreseen = answer(try_to_add(scheme, 6, 7, "10:10", query="?dry_run=true"))
    assert scheme.rental(rental)["status"] == "confirmed"
    (effect,) = add(scheme, 6, 7, "10:10")["rentals"]
    assert [effect] == foreseen["rentals"]
    assert (effect["change"], effect["cause"]) == ("displaced", "owner_trip")


def test_a_rental_within_the_notice_is_safe_and_a_later_one_is_not(open_scheme):
    scheme = open_scheme(rental_safe_s=3600).commuters(0)
    soon, later = scheme.book(6, "10:00", "11:00"), scheme.book(6, "13:00", "14:00")
    scheme.clock.set("09:50")
    refusal = problem(try_to_add(scheme, 6, 7, "10:10"), 409, "trip_does_not_fit")
    assert "rental" in refusal["detail"]
    assert add(scheme, 6, 7, "10:10", slack_s=7200)["pickup"] > at("11:00")
    add(scheme, 6, 7, "13:10")
    assert [scheme.rental(it)["status"] for it in (soon, later)] == ["confirmed", "displaced"]


def test_an_itinerary_says_who_goes_where_when_and_in_which_vehicle(scheme):
    answer(scheme.commuters(0).http.patch("/v1/admin/vehicles/a-1", json={"label": "M-CF 1"}))
    answer(scheme.http.put("/v1/households/ha/places/School", json=km(2)))
    body = own_trip(0, 2, "07:00", person_id="Ana", purpose="school") | {"destination": "school"}
    del body["origin"]
    answer(scheme.http.post(TRIPS, json=body), 201)
    expected = {
        "person_id": "Ana",
        "origin_name": "home",
        "destination_name": "School",
        "pickup": at("07:00"),
        "dropoff": at("07:03:20"),
        "vehicle_label": "M-CF 1",
    }
    assert expected.items() <= itinerary(scheme)["trips"][0].items()
