"""Planning again while rentals are booked."""

from dataclasses import replace

import pytest

from app.service.plans import apply_job
from app.solver_pool.pool import SolverPool
from tests.scheme import Scheme, answer, at, faulty_fields, household, problem, trip
from tests.service.stand_in import AT_RISK, CLASH, with_stand_in


def stale(scheme):
    """Read which clusters' plans are out of date."""
    listed = answer(scheme.http.get("/v1/admin/clusters"))["clusters"]
    return [each["id"] for each in listed if each["stale"]]


def members(scheme):
    """Read the clusters' households."""
    return {each["id"]: each["households"] for each in scheme.schedule()["clusters"]}


NOON_TRIP = trip("a-noon", "ha", 6, 9, "12:00")


def test_a_plan_is_queued_then_done_and_shaped_as_plan_json(scheme):
    trips = [trip("t1", "h1", 0, 6, "08:00"), trip("t2", "h2", 0, -6, "08:00")]
    trips += [
        trip("hasty", "h1", 0, 6, "12:00", slack_s=-1),
        trip("fun", "h3", 0, 1, "9:00", essential=False),
    ]
    scheme.load([household("h1", 0), household("h2", 0.5), household("h3", 0.2)], trips)
    plan_id = scheme.request_plan()
    assert scheme.read_plan(plan_id)["status"] == "queued"
    scheme.work(until=0)
    assert scheme.read_plan(plan_id)["progress"] == {"done": 0, "total": 1}
    scheme.work()
    assert scheme.read_plan(plan_id)["status"] == "done"
    schedule = scheme.schedule()
    (cluster,) = schedule["clusters"]
    assert (cluster["households"], cluster["fleet_size"], cluster["lower_bound"]) == (
        ["h1", "h2"],
        2,
        2,
    )
    assert sorted(cluster["explanation"]["clashing_trips"]) == ["t1", "t2"]
    assert sorted(scheme.served_by()) == ["t1", "t2"]
    assert [each["trip_id"] for each in schedule["unplanned"]] == ["hasty"]


def test_a_trip_that_was_loaded_too_late_is_listed_not_dropped(scheme):
    scheme.load([household("h", 0)], [trip("gone", "h", 0, 6, "03:00")])
    scheme.plan()
    assert [each["trip_id"] for each in scheme.schedule()["unplanned"]] == ["gone"]


def test_unchanged_input_changes_nothing_even_when_loaded_again(scheme):
    scheme.commuters(0, 1).book(6, "10:00", "16:00")
    before = scheme.schedule()
    scheme.clock.set("05:30")
    scheme.commuters(0, 1)
    assert scheme.schedule() == before
    assert {each["status"] for each in scheme.plan()["clusters"]} == {"unchanged"}


def test_owners_come_first_and_a_rental_keeps_its_time_in_another_cluster(scheme):
    rental = scheme.commuters(0, 1).book(6, "11:30", "12:30")
    scheme.load(trips=[NOON_TRIP])
    assert stale(scheme) == ["a"]
    plan = scheme.plan(clusters=["a"])
    assert [(each["rental_id"], each["change"]) for each in plan["rentals"]] == [
        (rental["id"], "moved")
    ]
    assert scheme.rental(rental) == rental | {"vehicle_id": "b-1"}
    assert (scheme.served_by()["a-noon"], stale(scheme)) == ("a-1", [])


def test_a_rental_that_cannot_be_kept_is_displaced_with_an_event(scheme):
    renter = scheme.commuters(0).key("renter")
    lost, kept = (scheme.book(6, f"{h}:30", f"{h + 1}:30", headers=renter) for h in (11, 14))
    scheme.load(trips=[NOON_TRIP])
    scheme.plan()
    assert scheme.rental(lost)["status"] == "displaced"
    assert scheme.vehicles()["a-1"]["rentals"] == [kept]
    (event,) = scheme.events("rental.displaced", renter)
    assert event["data"]["rental_id"] == lost["id"]


def test_what_is_under_way_does_not_move(scheme):
    rental = scheme.commuters(0).book(6, "11:30", "12:30")
    scheme.clock.set("11:35")
    scheme.load(trips=[NOON_TRIP])
    assert scheme.plan()["rentals"] == []
    assert scheme.rental(rental) == rental
    assert scheme.served_by() == {"a-out": "a-1", "a-back": "a-1", "a-noon": "a-2"}


def test_a_dry_run_shows_what_would_change_and_changes_nothing(scheme):
    rental = scheme.commuters(0).book(6, "11:30", "12:30")
    scheme.load([household("new", 50)], [NOON_TRIP, trip("t", "new", 50, 56, "12:00")])
    households = answer(scheme.http.get("/v1/admin/households"))
    before = scheme.schedule(), scheme.events()
    preview = scheme.plan(dry_run=True)
    assert (preview["fleet_before"], preview["fleet_after"]) == (1, 2)
    assert [(it["rental_id"], it["change"]) for it in preview["rentals"]] == [
        (rental["id"], "displaced")
    ]
    assert (scheme.schedule(), scheme.events()) == before
    assert answer(scheme.http.get("/v1/admin/households")) == households
    real = scheme.plan()
    assert (real["clusters"], real["rentals"]) == (preview["clusters"], preview["rentals"])


def test_a_booking_made_while_a_plan_is_solved_is_allowed_for(scheme):
    scheme.commuters(0, 1).load(trips=[NOON_TRIP])
    scheme.request_plan()
    scheme.work(until="apply")
    rental = scheme.book(6, "11:30", "12:30")
    scheme.work()
    assert (rental["vehicle_id"], scheme.rental(rental)["vehicle_id"]) == ("a-1", "b-1")


def test_a_plan_made_from_outdated_trips_does_not_land(scheme):
    scheme.commuters(0).load(trips=[NOON_TRIP])
    scheme.request_plan()
    scheme.work(until="apply")
    scheme.load(trips=[trip("a-noon", "ha", 6, 9, "14:00")])
    scheme.work()
    assert [stop["at"] for stop in scheme.vehicles()["a-1"]["stops"]][2] == at("14:00")
    assert len(scheme.events("cluster.planned")) == 2


def test_of_two_plans_for_one_cluster_only_one_lands(scheme):
    scheme.commuters(0).load(trips=[NOON_TRIP])
    plan_ids = [scheme.request_plan(), scheme.request_plan()]
    scheme.work()
    outcomes = [scheme.read_plan(each)["clusters"][0]["status"] for each in plan_ids]
    assert sorted(outcomes) == ["landed", "unchanged"]


def test_a_failed_plan_leaves_the_old_one_live(scheme):
    before = scheme.commuters(0).vehicles()
    scheme.load(trips=[NOON_TRIP])
    plan_id = scheme.request_plan()
    with SolverPool(scheme.context.travel, 1, limit_s=lambda *_: -1) as overrunning:
        Scheme(replace(scheme.context, solvers=overrunning), scheme.http).work()
    plan = scheme.read_plan(plan_id)
    assert (plan["status"], plan["clusters"][0]["status"]) == ("failed", "failed")
    assert (scheme.vehicles(), stale(scheme)) == (before, ["a"])


def test_removing_a_household_retires_its_vehicle_and_its_rentals_move(scheme):
    rental = scheme.commuters(0, 1).book(6, "10:00", "11:00")
    answer(scheme.http.delete("/v1/admin/households/ha"), 204)
    problem(scheme.http.delete("/v1/admin/trips/a-out"), 404, "not_found")
    assert stale(scheme) == ["a"]
    scheme.plan()
    assert list(scheme.vehicles()) == ["b-1"]
    assert scheme.rental(rental) == rental | {"vehicle_id": "b-1"}


def test_a_plan_and_its_preview_list_the_trips_that_they_put_at_risk(scheme):
    with_stand_in(scheme).load(trips=[trip("b-noon", "hb", *CLASH)])
    assert scheme.plan(clusters=["b"], dry_run=True)["trips"] == [AT_RISK]
    assert scheme.events("trip.at_risk") == []
    assert scheme.plan(clusters=["b"])["trips"] == [AT_RISK]
    scheme.load(trips=[trip("a-late", "ha", 0, 1, "20:00")])
    assert scheme.plan()["trips"] == []


@pytest.mark.parametrize("dry_run", [True, False])
def test_a_trip_that_a_later_part_of_the_job_serves_is_not_listed(scheme, monkeypatch, dry_run):
    monkeypatch.setattr(apply_job, "_RIDES_AT_ONCE", 1)
    scheme.commuters(0, 1).load(trips=[trip("b-noon", "hb", 7, 6, "12:00")])
    scheme.plan()
    period = {"start": at("11:00"), "end": at("14:00")}
    answer(scheme.http.post("/v1/admin/vehicles/b-1/withdrawals", json=period), 201)
    assert scheme.served_by()["b-noon"] == "a-1"
    scheme.load(trips=[trip("a-noon", "ha", 6, 20, "12:00"), trip("b-noon", "hb", 7, 6, "15:00")])
    assert scheme.plan(dry_run=dry_run)["trips"] == []


def test_clusters_that_exchange_a_household_are_planned_together(scheme):
    scheme.commuters(0, 1).load([household("hb", 1, "a")])
    assert [each["id"] for each in scheme.plan(clusters=["b"])["clusters"]] == ["a", "b"]
    assert members(scheme) == {"a": ["ha", "hb"]}
    assert len(scheme.served_by()) == 4


def test_clusters_formed_again_keep_their_ids(scheme):
    for name, home, leaves in (("h1", 0, "08:00"), ("h2", 0.1, "10:00")):
        scheme.load([household(name, home)], [trip(name, name, 0, 6, leaves)])
        scheme.plan()
    assert members(scheme) == {"c1": ["h1"], "c2": ["h2"]}
    plan = scheme.plan(recluster=True)
    assert (plan["fleet_before"], plan["fleet_after"]) == (2, 1)
    assert scheme.served_by() == {"h1": "c1-1", "h2": "c1-1"}


def test_other_settings_make_a_plan_stale(open_scheme):
    assert stale(open_scheme().commuters(0)) == []
    assert stale(open_scheme(owner_buffer_s=600)) == ["a"]


def test_an_unknown_cluster_is_named(scheme):
    response = scheme.http.post("/v1/admin/plans", json={"clusters": ["nowhere"]})
    assert faulty_fields(response) == ["clusters"]
