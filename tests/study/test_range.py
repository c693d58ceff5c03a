from dataclasses import replace
from random import Random

import pytest

from app.domain.places import Place
from app.domain.travel import IMPOSSIBLE_S, TimedRide
from app.settings import Settings
from app.study.fit import fit_diary
from app.travel.calibration import calibrate
from app.travel.choose import travel_for
from app.travel.slowed import slowed
from app.travel.straight import StraightLine
from tests.study.surveys import DRIVE_S, HOME, MORNING, WORK, study_of, summary_of, survey_of, trip


def totals(summary):
    cases = summary["range"]["cases"]
    return {key: case["scenarios"]["ridesharing"]["total_vehicles"] for key, case in cases.items()}


def test_slower_drives_and_room_for_delays_each_cost_a_vehicle():
    # At 30 km/h one vehicle has time to come back for all three. At 20 it has just enough for the
    # first and the last, and any delay would make that one late.
    slow_s = DRIVE_S * 3 // 2
    leaves_s = (0, 2 * DRIVE_S + 100, 4 * DRIVE_S + 200)
    trips = [trip(f"t{n}", f"h{n}", each, slow_s + 10) for n, each in enumerate(leaves_s)]
    trips[2] = trip("t2", "h2", 2 * slow_s + 700, slow_s + 10)
    assumed = survey_of(trips, boarding_s=0)
    fitted = replace(survey_of(trips, speed_kmh=20), is_fitted=True)

    summary = summary_of(assumed.with_settings(on_time=0.999), fitted=fitted)

    answer = summary["range"]
    assert totals(summary) == {"assumed": 1, "fitted": 2, "on_time": 3}
    assert (answer["low"], answer["high"], answer["plan_on"]) == (1, 3, "on_time")
    hopeful, _, advised = (case["late_share"] for case in answer["cases"].values())
    assert hopeful > advised + 0.1
    assert advised == pytest.approx(answer["cases"]["on_time"]["unavoidable_late_share"], abs=0.04)


def test_the_scenarios_stay_those_of_the_settings():
    trips = [trip("a", "a", 0), trip("b", "b", 2 * DRIVE_S)]

    usual, punctual = summary_of(survey_of(trips)), summary_of(survey_of(trips, on_time=0.99))

    assert totals(usual) == totals(punctual) == {"assumed": 1, "on_time": 2}
    assert [each["scenarios"]["shared"]["total_vehicles"] for each in (usual, punctual)] == [1, 2]


def test_without_noise_or_a_diary_there_is_one_case():
    assert totals(summary_of(survey_of([trip("a", "a", 0)], traffic_sigma=0))) == {"assumed": 1}


def test_in_the_case_to_plan_on_no_rental_ends_just_before_an_owner_leaves():
    errand = trip("errand", "b", -DRIVE_S - 60, places=(WORK, HOME), essential=False)

    study = study_of(survey_of([trip("work", "a", 0), errand]))

    assert [case.outcomes["shared"].idle_served for case in study.cases.values()] == [1, 0]


def test_reported_times_that_are_missed_are_counted():
    trips = [trip("quick", "a", 0), trip("right", "a", 9000), trip("shop", "a", 20_000)]
    trips[2] = replace(trips[2], essential=False)
    reported = {
        "quick": (MORNING, MORNING + 60),
        "right": (MORNING + 9000, MORNING + 9000 + DRIVE_S),
        "shop": (MORNING + 19_000, MORNING + 20_000),
    }

    figures = summary_of(replace(survey_of(trips), reported=reported))["scenarios"]["private"]

    assert [figures[f"arrivals_{name}"] for name in ("stated", "missed")] == [3, 2]
    assert [figures[f"essential_arrivals_{name}"] for name in ("stated", "missed")] == [2, 1]
    assert figures["departures_missed"] == 1


def test_a_diary_is_fitted_as_a_log_of_rides_is():
    rng, real = Random(0), StraightLine(40, 1.3, leg_s=300)
    ends = [Place(50 + rng.uniform(0.01, 0.2), 8) for _ in range(200)]
    rides = [
        TimedRide(HOME, end, MORNING, round(real.drive_s(HOME, end) * rng.lognormvariate(0, 0.1)))
        for end in ends
    ]
    settings = Settings.load(timezone="UTC")

    fit = fit_diary(rides, settings, travel_for(settings))

    assert fit.calibration == calibrate(rides, 1.3, settings.timezone)
    assert (fit.settings.leg_s, fit.settings.speed_kmh) == pytest.approx((300, 40), rel=0.1)
    assert fit.settings.traffic_sigma == settings.traffic_sigma


def test_a_matrix_is_scaled_to_the_reports_and_keeps_its_impossible_legs(tmp_path):
    matrix = tmp_path / "matrix.csv"
    matrix.write_text(
        "origin_lat,origin_lon,destination_lat,destination_lon,duration_s\n50,8,50.05,8,600\n"
    )
    settings = Settings.load(matrix_file=matrix)

    fit = fit_diary([TimedRide(HOME, WORK, MORNING, 900)], settings, travel_for(settings))

    travel = slowed(travel_for(settings), fit.slowdown)
    assert travel.seconds([HOME, WORK], [HOME, WORK]).tolist() == [[0, 900], [IMPOSSIBLE_S, 0]]
    assert (travel.drive_s(HOME, WORK), travel.drive_s(WORK, HOME)) == (900, IMPOSSIBLE_S)
