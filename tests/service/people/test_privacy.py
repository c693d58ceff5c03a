import itertools
import json
import re

import pytest

from app.audit.run import audit
from app.service.jobs import do_jobs
from app.service.plans.horizon import roll_vehicles
from app.service.privacy.erasure import ERASURE, Erase, erase_history
from app.service.privacy.retention import blur_old_places
from app.store.tables import metadata
from tests.scheme import answer, at, household, km, problem, request, trip

# Each place of the household has this longitude, and each word of it these letters.
MARKED_LON, MARK = 11.00123457, "zqx"
TARIFF = {"currency": "EUR", "per_hour_minor": 700, "vehicle_day_cost_minor": 1000}


def marked(north):
    return km(north) | {"lon": MARKED_LON}


def marks_in_store(scheme):
    with scheme.context.reading() as snapshot:
        dump = {name: repr(snapshot.tables.find(name)) for name in metadata.tables}
    return {
        name: found
        for name, text in dump.items()
        if (found := re.findall(rf".{{0,60}}(?:{MARK}|00123457)", text)[:2])
    }


def live_a_while(scheme):
    """A marked household, which sorts last of three, rides, rents, reserves and is away."""
    http, own = scheme.http, f"/v1/households/{MARK}"
    neighbours = [household("n1", 0.2, "a"), household("n2", -0.2, "a")]
    trips = [
        trip("n1-out", "n1", 0.2, 6, "08:00", 900),
        trip("n1-next", "n1", 0.2, 6, "56:00", 900),
    ]
    for day in (8, 56):
        trips += [
            trip(f"{MARK}-{day}", MARK, 0, 6, f"{day}:00", 900, person_id=f"{MARK}-child")
            | {"origin": marked(0), "destination": marked(6), "purpose": f"{MARK}-clinic"}
        ]
    scheme.load([*neighbours, household(MARK, 0, "a") | marked(0)], trips)
    answer(http.put("/v1/admin/tariff", json=TARIFF | {"cost_by_use_percent": 50}))
    scheme.plan()
    session = scheme.person(f"{MARK}@example.org", "household", f"{MARK} name", household_id=MARK)
    numbers = itertools.count()

    def send(method, path, body=None, key=session):
        headers = {**(key or {}), "Idempotency-Key": str(next(numbers))}
        response = http.request(method, path, json=body, headers=headers)
        assert response.is_success, response.text
        return response.json() if response.content else None

    send("PUT", f"{own}/places/{MARK}-school", marked(3))
    send("PUT", f"{own}/places/{MARK}-old", marked(4))
    send("DELETE", f"{own}/places/{MARK}-old")
    added = {"origin": "home", "destination": f"{MARK}-school", "purpose": f"{MARK}-lesson"}
    window = {"earliest_departure": at("14:00"), "latest_arrival": at("15:00")}
    send("POST", f"{own}/trips", added | window)
    send(
        "POST",
        f"{own}/absences",
        {"start": at("70:00"), "end": at("80:00"), "person_id": f"{MARK}-child"},
    )
    send(
        "POST", f"{own}/reservations", {"origin": "home", "start": at("60:00"), "duration_s": 3600}
    )
    rental = send("POST", "/v1/rentals", request(0, "11:00", "12:00") | {"origin": marked(5)})
    send("POST", "/v1/rentals", request(0, "64:00", "65:00") | {"origin": marked(5)})
    send("POST", "/v1/waiting-list", request(0, "56:00", "57:00") | {"origin": marked(9)})
    refund = {"amount_minor": -100, "reason": f"{MARK} complained"}
    send("POST", f"/v1/admin/rentals/{rental['id']}/adjustments", refund, None)
    send("POST", "/v1/admin/keys", {"role": "household", "household_id": MARK, "label": MARK}, None)
    http.get(send("POST", "/v1/calendar-links", {"label": MARK})["url"])
    scheme.plan(dry_run=True)
    return session


def statement(scheme):
    days = {"first_day": "2030-04-10", "last_day": "2030-04-10"}
    return answer(scheme.http.get("/v1/clusters/a/statement", params=days))


@pytest.mark.both_stores
@pytest.mark.parametrize(("clock", "is_removed_first"), [("30:00", False), ("120:00", True)])
def test_an_erasure_leaves_no_marked_value_and_every_sum(mailing, clock, is_removed_first):
    session = live_a_while(mailing)
    mailing.clock.set(clock)
    roll_vehicles(mailing.context)
    if is_removed_first:
        answer(mailing.http.delete(f"/v1/admin/households/{MARK}"), 204)
    before = statement(mailing)
    assert len(marks_in_store(mailing)) > 8

    pseudonym = answer(mailing.http.post(f"/v1/admin/households/{MARK}/erase"))["erased_as"]
    assert marks_in_store(mailing) == {}
    after = statement(mailing)
    for name in ("households", "use"):
        renamed = json.loads(json.dumps(before[name]).replace(MARK, pseudonym))
        assert after[name] == sorted(renamed, key=lambda each: each["household_id"])
    assert after["income_minor"] == before["income_minor"] == 600
    problem(mailing.http.get("/v1/me", headers=session), 401, "unauthorized")
    problem(mailing.http.post(f"/v1/admin/households/{MARK}/erase"), 404, "not_found")
    assert is_removed_first or mailing.served_by().keys() == {"n1-next"}
    assert not mailing.events("trip.at_risk")
    assert audit(mailing.context).faults == []


def test_a_renter_is_erased_once_the_vehicle_is_back_even_if_the_process_dies(scheme, monkeypatch):
    session = scheme.commuters(0).person(f"{MARK}@example.org", "renter", MARK, renter_id=MARK)
    body, erase = (
        request(0, "10:00", "11:00") | {"origin": marked(5)},
        f"/v1/admin/renters/{MARK}/erase",
    )
    rental = answer(
        scheme.http.post("/v1/rentals", json=body, headers=session | {"Idempotency-Key": "1"}), 201
    )
    scheme.clock.set("10:00")
    answer(scheme.act(rental, "pickup"))
    problem(scheme.http.post(erase), 409, "too_early")
    scheme.clock.set("10:50")
    answer(scheme.act(rental, "return"))
    monkeypatch.setattr(Erase, "finish", lambda *_: None)
    pseudonym = answer(scheme.http.post(erase))["erased_as"]
    assert marks_in_store(scheme)
    do_jobs(scheme.context, ERASURE, erase_history)
    assert marks_in_store(scheme) == {}
    assert scheme.rental(rental)["renter_id"] == pseudonym


def test_an_export_has_all_of_ones_own_and_nothing_of_the_neighbours(scheme):
    session = live_a_while(scheme)
    scheme.person("spouse@example.org", "household", household_id=MARK)
    export = answer(scheme.http.get("/v1/me/export", headers=session))
    expected = "households trips places absences rentals waiting_requests ride_stops events"
    assert all(export[name] for name in (*expected.split(), "people", "sessions", "audit_trail"))
    assert export["absences"][0]["starts_at"] == at("70:00")
    assert not re.findall(r'"n1|"n2|spouse|digest', json.dumps(export))


@pytest.mark.both_stores
def test_old_places_are_blurred_and_the_statement_stays(open_scheme):
    scheme = open_scheme(keep_places_days=7)
    live_a_while(scheme)

    def exact_at(clock):
        scheme.clock.set(clock)
        roll_vehicles(scheme.context)
        blur_old_places(scheme.context)
        with scheme.context.reading() as snapshot:
            tables = "rentals", "commitments", "trips", "waiting_requests"
            return {name for name in tables if "00123457" in repr(snapshot.tables.find(name))}

    assert len(exact_at("100:00")) == 4
    before = statement(scheme)
    assert exact_at("240:00") == set()
    assert statement(scheme) == before


@pytest.mark.both_stores
def test_the_audit_trail_has_each_change_once_and_events_name_their_renter(scheme):
    treasurer = scheme.commuters(0).person("t@example.org", "treasurer", "The treasurer")
    renter = scheme.key("renter", renter_id="r", label="A phone") | {"Idempotency-Key": "1"}
    answer(scheme.http.put("/v1/admin/tariff", json=TARIFF, headers=treasurer))
    rental, _ = (scheme.book(6, "10:00", "11:00", headers=renter) for _ in "12")
    answer(scheme.try_to_book(6, "10:00", "11:00"), 409)
    answer(scheme.http.post("/v1/admin/households/ha/leave?dry_run=true"))
    page = answer(scheme.http.get("/v1/admin/audit?newest_first=true&limit=2", headers=treasurer))
    assert [
        (it["name"], it["subject"], it["action"], it["created_id"]) for it in page["entries"]
    ] == [
        ("A phone", "r", "POST /v1/rentals", rental["id"]),
        ("The treasurer", None, "PUT /v1/admin/tariff", None),
    ]
    older = answer(scheme.http.get(f"/v1/admin/audit?newest_first=true&after={page['next']}"))
    assert older["entries"][-1]["action"] == "POST /v1/admin/households"
    assert scheme.events("rental.")[0]["renter_id"] == "r"
    assert "household_ids" not in scheme.events("rental.", renter)[0]
