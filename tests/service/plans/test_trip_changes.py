"""A new plan tells each household how its trips end up, and nothing else."""

import pytest

from tests.scheme import answer, at, trip
from tests.service.neighbours import DAILY, clashing, neighbours, next_day, withdraw


def told(scheme, household_id):
    events = scheme.events("trip.", scheme.key("household", household_id=household_id))
    return [(each["type"], each["data"]) for each in events]


@pytest.mark.both_stores
def test_a_plan_job_tells_a_household_whose_pick_up_it_moves(audited):
    work, school = clashing()
    scheme = neighbours(audited(), school, vehicles=["one"])
    scheme.load(trips=[work])
    moved = {"trip_id": "school", "vehicle_id": "one"}
    assert scheme.plan(dry_run=True)["trips"] == [moved | {"change": "moved", "cause": None}]
    assert told(scheme, "hb") == []
    scheme.plan()
    times = {"pickup": at("08:20"), "previous_pickup": at("08:00")}
    assert told(scheme, "hb") == [("trip.moved", moved | times)]
    assert told(scheme, "ha") == []


def test_a_trip_that_was_given_another_time_has_not_moved(audited):
    scheme = neighbours(audited(), clashing()[0])
    scheme.load(trips=[trip("work", "ha", 0, 6, "09:00")])
    assert scheme.plan()["trips"] == told(scheme, "ha") == []


@pytest.mark.parametrize("others", ["", "x"])
def test_the_daily_extension_repeats_no_news_of_a_withdrawal(audited, others):
    scheme = neighbours(audited(), clashing(**DAILY)[0], vehicles=["one"], others=others)
    withdraw(scheme, "one", "72:00", "144:00")
    before = told(scheme, "ha")
    assert [kind for kind, _ in before] == ["trip.moved" if others else "trip.at_risk"] * 3
    next_day(scheme, "29:00")
    assert told(scheme, "ha") == before


def test_a_household_is_told_when_an_unplanned_trip_gets_a_vehicle(audited):
    scheme = neighbours(audited(), *clashing(0), vehicles=["one"])
    (unplanned,) = scheme.events("trip.")
    answer(scheme.http.post("/v1/admin/vehicles", json=[{"vehicle_id": "two", "cluster_id": "a"}]))
    scheme.plan()
    (recovered,) = scheme.events("trip.recovered")
    assert recovered["data"]["trip_id"] == unplanned["data"]["trip_id"]
