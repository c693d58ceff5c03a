from dataclasses import replace

import pytest

from app.domain.errors import CofleetError
from app.study import scenarios
from app.study.people import widened
from app.study.scenarios import RIDESHARING, check_schedule, run_scenario
from app.study.summary import summary_json
from tests.study.surveys import DRIVE_S, HOME, MORNING, WORK, solve, study_of, survey_of, trip

# a and b leave together, and c later. Of d's errands, one is in the rush and one in the evening.
NEIGHBOURS = [
    trip("a", "a", 0),
    trip("b", "b", 0),
    trip("c", "c", 7200),
    trip("rush", "d", 0, essential=False),
    trip("evening", "d", 36_000, essential=False),
]


def ridesharing(survey):
    return run_scenario(survey, RIDESHARING, survey.clusters(), solve)


def test_each_kind_of_sharing_saves_a_vehicle():
    summary = summary_json(study_of(survey_of(NEIGHBOURS)))

    figures = ("essential_vehicles", "idle_served_share", "extra_vehicles", "total_vehicles")
    assert {key: tuple(map(each.get, figures)) for key, each in summary["scenarios"].items()} == {
        "private": (3, 1, 0, 3),
        "shared": (2, 0.5, 1, 3),
        "ridesharing": (1, 0.5, 1, 2),
    }
    assert summary["today"]["vehicles_owned"] == 8


@pytest.mark.parametrize(("from_base", "legs", "empty_legs"), [(False, 6, 2), (True, 8, 4)])
def test_costs_count_every_leg_of_every_vehicle(from_base, legs, empty_legs):
    survey = survey_of(NEIGHBOURS, from_base=from_base)
    leg_km = survey.travel.distance_m(HOME, WORK) / 1000

    costs = ridesharing(survey).costs

    assert costs.distance_km == round(legs * leg_km, 1)
    assert costs.empty_km == round(empty_legs * leg_km, 1)
    assert (costs.shared_trips, costs.mean_detour_min) == (2, 0)


def test_a_riders_wait_and_detour_come_from_the_stops():
    # The first rider must wait for the second, as the window leaves no time to come back.
    first, second = trip("a", "a", 0, 600 + DRIVE_S + 120), trip("b", "b", 660, DRIVE_S + 60)
    second = replace(second, latest_arrival=second.latest_arrival + 60)

    outcome = ridesharing(survey_of([first, second], boarding_s=60, traffic_sigma=0))

    (vehicle,) = outcome.vehicles
    pickups = sum(stop.at - MORNING for stop in vehicle.stops if stop.kind == "pickup")
    assert outcome.costs.mean_detour_min == 1
    assert outcome.costs.mean_wait_min == round((pickups - 660) / 2 / 60, 1)


def test_a_person_is_never_in_two_vehicles():
    back = (WORK, HOME)
    trips = [
        trip("work", "a", 0, DRIVE_S, person_id="p"),
        trip("no time", "a", 10, DRIVE_S + 100, back, person_id="p", essential=False),
        trip("later", "a", 20, 4000, back, person_id="p", essential=False),
        trip("last", "a", 30, 4000, person_id="p", essential=False),
        trip("idle", "b", 30_000),
    ]

    outcome = ridesharing(survey_of(trips))

    at = {(s.trip_id, s.kind): s.at for vehicle in outcome.vehicles for s in vehicle.stops}
    assert at["work", "dropoff"] <= at["later", "pickup"]
    assert at["later", "dropoff"] <= at["last", "pickup"]
    assert [each.trip_id for each in outcome.unserved] == ["no time"]


def test_trips_that_nothing_can_serve_are_listed_and_buy_no_vehicle():
    trips = [
        trip("crowd", "a", 0, passengers=9),
        trip("hasty", "a", 0, 5, essential=False),
        trip("party", "a", 0, passengers=9, essential=False),
    ]

    outcome = ridesharing(survey_of(trips))

    assert (outcome.vehicles, outcome.idle_served_share) == ([], 0)
    assert {each.trip_id for each in outcome.unserved} == {"crowd", "hasty", "party"}


def test_extra_vehicles_planned_for_the_peak_take_the_other_trips_too(monkeypatch):
    monkeypatch.setattr(scenarios, "_EXTRA_TRIPS", 3)
    leaves_s = (0, 5000, 10_000, 10_000, 10_000, 10_000, 15_000)
    trips = [trip(f"t{n}", "a", each, essential=False) for n, each in enumerate(leaves_s)]

    outcome = ridesharing(survey_of(trips))

    assert (outcome.essential_vehicles, outcome.extra_vehicles, outcome.unserved) == (0, 4, [])


def test_a_rental_is_slowed_by_a_rush_hour_and_waits_for_boarding():
    trips = [trip("own", "a", 20_000), trip("errand", "b", 0, 4000, essential=False)]
    survey = survey_of(trips, boarding_s=30, timezone="UTC", rush_hours="07:00-10:00=2")

    (vehicle,) = ridesharing(survey).vehicles

    pickup, dropoff, *_ = vehicle.stops
    assert (pickup.trip_id, dropoff.at - pickup.at) == ("errand", 30 + 2 * DRIVE_S)


def test_a_schedule_with_a_late_rental_fails_the_check():
    survey = survey_of(NEIGHBOURS)
    owned, extra = ridesharing(survey).vehicles
    late = extra._replace(stops=tuple(replace(stop, at=stop.at + 61) for stop in extra.stops))

    with pytest.raises(CofleetError, match="trip rush is dropped off"):
        check_schedule(survey, survey.settings.rules, [owned, late], [])


def test_the_sweep_forms_clusters_afresh_and_widens_the_windows():
    survey = survey_of([trip("a", "a", 0), trip("b", "b", 600)])
    apart = [replace(each, cluster_id=each.id) for each in survey.households]

    survey = replace(survey, households=apart)

    points = study_of(survey, sweep_sizes=(1, 2), sweep_flex_min=(0, 10)).sweep

    assert [(p.cluster_size, p.extra_flex_min, p.total_vehicles) for p in points] == [
        (1, 0, 2),
        (1, 10, 2),
        (2, 0, 2),
        (2, 10, 1),
    ]


def test_widening_never_makes_a_persons_windows_overlap():
    trips = [trip("a", "h", 0, 100, person_id="p"), trip("b", "h", 300, 100, person_id="p")]

    assert [
        (each.earliest_departure - MORNING, each.latest_arrival - MORNING)
        for each in widened(trips, 600)
    ] == [(-600, 200), (200, 1000)]
