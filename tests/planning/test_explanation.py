from app.domain.plans import Shift
from tests.planning.tiny import problem, solve, trip

# The vehicle is 500 s too late for the second trip.
EAST, AGAIN = trip("east", 0, 5, 10_000, 10_500), trip("again", 0, 5, 10_500, 11_000)


def test_the_trips_that_clash_are_named():
    told = solve(problem(EAST, AGAIN, trip("night", 5, 0, 50_000, 51_000))).explanation
    assert told.clashing_trips == ("east", "again")
    assert told.summary == "One vehicle cannot serve both trips east and again, so 2 are needed."
    assert told.forcing_trips in {("east",), ("again",)}


def test_the_smallest_shift_that_saves_a_vehicle_is_given():
    shifts = solve(problem(EAST, AGAIN)).explanation.shifts
    assert set(shifts) == {Shift("east", -600), Shift("again", 600)}


def test_no_shift_is_given_that_would_clash_across_a_quiet_time():
    before, after = trip("before", 3, 0, 9500, 9800), trip("after", 5, 7, 11_100, 11_300)
    assert solve(problem(before, EAST, AGAIN, after)).explanation.shifts == ()


def test_no_single_shift_is_given_when_two_days_each_force_the_vehicle():
    tomorrow = trip("east2", 0, 5, 90_000, 90_500), trip("again2", 0, 5, 90_500, 91_000)
    told = solve(problem(EAST, AGAIN, *tomorrow)).explanation
    assert len(told.forcing_trips) == 2
    assert told.shifts == ()
