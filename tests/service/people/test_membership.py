import pytest

from app.service.households.membership import make_due_changes
from tests.scheme import answer, at, faulty_fields, household, problem, trip


def reserve(scheme, start, hours=1, key=None):
    body = {"origin": "home", "start": at(start), "duration_s": hours * 3600}
    return scheme.http.post("/v1/households/ha/reservations", json=body, headers=key)


def two_vehicles(scheme, **rules):
    trips = [trip(name, name, 0, 1, "06:00") for name in ("ha", "hb")]
    scheme.load(
        [household("ha", 0, "a"), household("hb", 0, "a")],
        [trips[0], trip("hb", "hb", 3, 0, "06:00")],
    )
    scheme.plan()
    answer(scheme.http.put("/v1/admin/clusters/a/fair-use", json=rules))
    return scheme.key("household", household_id="ha")


def test_a_household_may_reserve_only_so_many_vehicles_and_hours(scheme):
    own = two_vehicles(scheme, max_vehicles=1, max_reserved_s=5 * 3600)
    assert answer(scheme.http.get("/v1/clusters/a/fair-use", headers=own))["max_vehicles"] == 1
    first = answer(reserve(scheme, "10:00", 2), 201)
    assert "reserve 1 of" in problem(reserve(scheme, "11:00"), 409, "fair_use_exceeded")["detail"]
    answer(reserve(scheme, "12:00", 2), 201)
    assert "5 hours" in problem(reserve(scheme, "20:00", 2), 409, "fair_use_exceeded")["detail"]

    def change(**fields):
        return scheme.http.patch(f"/v1/rentals/{first['id']}", json=fields, headers=own)

    problem(
        change(earliest_departure=at("11:00"), latest_arrival=at("13:00")), 409, "fair_use_exceeded"
    )
    problem(change(earliest_departure=at("08:00"), duration_s=4 * 3600), 409, "fair_use_exceeded")
    answer(scheme.http.put("/v1/admin/clusters/a/fair-use", json={"max_reserved_s": 0}))
    assert answer(change(duration_s=3600))["end"] == at("11:00")


def test_cancelling_or_returning_a_reservation_late_costs_what_the_cluster_has_set(scheme):
    fees = {"cancellation_notice_s": 6 * 3600, "cancellation_fee_minor": 500}
    own = two_vehicles(scheme, **fees, late_grace_s=600, late_per_hour_minor=1200)
    soon, excused, used, later = (
        answer(reserve(scheme, start, key=own), 201)
        for start in ("08:00", "08:00", "10:00", "15:00")
    )
    cancelled = [
        answer(scheme.http.delete(f"/v1/rentals/{each['id']}", headers=key))["charged_minor"]
        for each, key in ((soon, own), (excused, None), (later, own))
    ]
    assert cancelled == [500, 0, 0]
    scheme.clock.set("10:00")
    answer(scheme.act(used, "pickup"))
    scheme.clock.set("11:30")
    assert answer(scheme.act(used, "return"))["charged_minor"] == 600


@pytest.mark.both_stores
def test_a_household_joins_and_another_leaves_when_their_day_begins(open_scheme):
    scheme = open_scheme(cluster_size=1).commuters(0)
    scheme.load([household("new", 0)])
    http, joining = scheme.http, {"household_id": "new", "on": "2030-04-11"}
    join, leave = "/v1/admin/clusters/a/households", "/v1/admin/households/ha/leave"
    assert (
        "have 1 households" in problem(http.post(join, json=joining), 409, "cluster_full")["detail"]
    )
    answer(http.post(join, json=joining | {"override_size": True}))
    assert faulty_fields(http.post(leave, json={"on": "2030-04-09"})) == ["on"]
    answer(reserve(scheme, "60:00"), 201)
    dry = answer(http.post(f"{leave}?dry_run=true", json={"on": "2030-04-12"}))
    assert (dry["trips_removed"], dry["reservations_cancelled"], dry["change_id"]) == (2, 1, None)
    answer(http.post(leave, json={"on": "2030-04-12"}))

    def clusters_at(clock):
        scheme.clock.set(clock)
        make_due_changes(scheme.context)
        listed = answer(http.get("/v1/admin/households"))["households"]
        return {each["household_id"]: each["cluster_id"] for each in listed}

    assert len(answer(http.get("/v1/admin/membership-changes"))["changes"]) == 2
    assert clusters_at("23:59") == {"ha": "a", "new": None}
    assert clusters_at("24:00") == {"ha": "a", "new": "a"}
    assert clusters_at("48:00") == {"new": "a"}
    assert answer(http.get("/v1/admin/membership-changes"))["changes"] == []


def test_a_change_that_is_refused_on_its_day_needs_attention_until_it_is_called_off(open_scheme):
    scheme = open_scheme(cluster_size=2).commuters(0)
    scheme.load([household("late", 0), household("quick", 0)])
    http, join = scheme.http, "/v1/admin/clusters/a/households"
    change_id = answer(http.post(join, json={"household_id": "late", "on": "2030-04-11"}))[
        "change_id"
    ]
    answer(http.post(join, json={"household_id": "quick"}))
    scheme.clock.set("24:00")
    make_due_changes(scheme.context)
    assert answer(http.get("/v1/admin/attention"))["membership_changes_refused"] == 1
    answer(http.delete(f"/v1/admin/membership-changes/{change_id}"), 204)
    assert "membership_changes_refused" not in answer(http.get("/v1/admin/attention"))
