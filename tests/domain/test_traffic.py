from itertools import accumulate

from hypothesis import given, settings
from hypothesis import strategies as st

from app.domain.traffic import FREE_FLOW, Traffic
from app.domain.travel import IMPOSSIBLE_S

seeded = settings(derandomize=True, deadline=None, max_examples=200)
moments = st.integers(-20, 150)
drives = st.integers(0, 60)


@st.composite
def road_clocks(draw):
    elapsed = draw(st.lists(st.integers(1, 30), max_size=6))
    gained = [draw(st.integers(1, seconds)) for seconds in elapsed]
    return Traffic(
        list(accumulate(elapsed, initial=0)), list(accumulate(gained, initial=draw(moments)))
    )


def test_a_drive_takes_twice_as_long_while_the_road_clock_runs_at_half_pace():
    slow = Traffic(times=[100, 200], free_flow_times=[100, 150])
    assert [slow.arrival(departure, 20) for departure in (0, 90, 100, 180)] == [20, 120, 140, 210]


def test_free_flow_adds_the_drive_and_nothing_else():
    assert (FREE_FLOW.arrival(100, 30), FREE_FLOW.latest_departure(100, 30)) == (130, 70)


@seeded
@given(road_clocks(), drives)
def test_leaving_later_never_arrives_earlier(traffic, drive_s):
    arrivals = [traffic.arrival(departure, drive_s) for departure in range(-70, 200)]
    assert arrivals == sorted(arrivals)


@seeded
@given(road_clocks(), drives)
def test_the_latest_departure_is_the_last_second_that_arrives_in_time(traffic, drive_s):
    for arrival in range(-20, 200):
        departure = traffic.latest_departure(arrival, drive_s)
        assert traffic.arrival(departure, drive_s) <= arrival
        assert traffic.arrival(departure + 1, drive_s) > arrival


@seeded
@given(road_clocks(), drives)
def test_no_drive_is_quicker_than_in_free_flow(traffic, drive_s):
    assert all(traffic.arrival(at, drive_s) >= at + drive_s for at in range(-70, 200))


@seeded
@given(road_clocks(), moments, drives, drives)
def test_two_drives_in_a_row_take_as_long_as_their_sum(traffic, at, first_s, second_s):
    in_two = traffic.arrival(traffic.arrival(at, first_s), second_s)
    assert in_two == traffic.arrival(at, first_s + second_s)


@seeded
@given(road_clocks(), moments)
def test_staying_takes_no_time_and_the_impossible_stays_impossible(traffic, at):
    assert traffic.arrival(at, 0) == traffic.latest_departure(at, 0) == at
    assert traffic.latest_departure(at, IMPOSSIBLE_S) <= at - IMPOSSIBLE_S


@seeded
@given(moments, st.integers(0, 200), drives)
def test_the_longest_drive_in_a_window_is_found_to_within_rounding(opens, length_s, drive_s):
    # A third of the pace, then full pace, then half: one second of road is at most three.
    traffic = Traffic(times=[0, 60, 90, 170], free_flow_times=[0, 20, 50, 90])
    closes = opens + length_s
    taken_s = [
        traffic.arrival(at, drive_s) - at
        for at in range(opens, closes + 1)
        if at == opens or traffic.arrival(at, drive_s) <= closes
    ]
    assert max(taken_s) - 3 < traffic.longest_drive_s(drive_s, opens, closes) <= max(taken_s)
