from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from app.domain.travel import IMPOSSIBLE_S
from app.files import diary
from app.files.parsing.time_columns import PAST_MIDNIGHT
from app.travel.straight import StraightLine
from tests.files.samples import BACK, ENDS, LOCAL, OUT, TRAVEL, at, only_fault, trips

HEADER = f"trip_id,household_id,person_id,{ENDS},depart,arrive"


def read(*rows, person="p", **options):
    lines = [f"t{number},007,{person},{row}" for number, row in enumerate(rows)]
    return trips("\n".join([HEADER, *lines]), **LOCAL, **options)


def windows_of(result):
    return [(trip.earliest_departure, trip.latest_arrival) for trip in result.items]


def test_a_window_reaches_the_flex_either_side():
    result = read(f"{OUT},08:00,08:30", flex_s=300)
    assert windows_of(result) == [(at("07:55"), at("08:35"))]
    assert (result.reported, result.notes) == ({"t0": (at("08:00"), at("08:30"))}, {})


def test_an_arrival_past_midnight_is_on_the_next_day():
    result = read(f"{OUT},23:50,00:10")
    assert windows_of(result) == [(at("23:40"), at("00:20", day=11))]
    assert result.notes == {PAST_MIDNIGHT: 1}


def test_a_trip_home_in_the_small_hours_ends_the_day():
    result = read(f"{BACK},01:00,01:30", f"{OUT},20:00,20:30")
    assert windows_of(result)[0] == (at("00:50", day=11), at("01:40", day=11))
    assert result.notes == {diary.SMALL_HOURS: 1}


def test_an_early_shift_opens_the_day():
    assert windows_of(read(f"{OUT},03:00,03:30", f"{BACK},12:00,12:30"))[0][0] == at("02:50")


def test_an_impossible_speed_is_lengthened_and_delays_the_next_trip():
    result = read(f"{OUT},08:00,08:00", f"{BACK},08:02,08:20")
    assert windows_of(result) == [(at("07:50"), at("08:04")), (at("08:04"), at("08:30"))]
    assert result.notes == {diary.TOO_QUICK: 1, diary.DELAYED: 1}
    assert result.reported == {"t0": (at("08:00"), at("08:00")), "t1": (at("08:02"), at("08:20"))}


def test_an_overlap_delays_the_later_trip():
    result = read(f"{OUT},08:00,08:30", f"{BACK},08:20,08:50")
    assert windows_of(result) == [(at("07:50"), at("08:30")), (at("08:30"), at("09:00"))]
    assert result.notes == {diary.OVERLAPS: 1}


def test_windows_that_would_overlap_meet_halfway():
    result = read(f"{OUT},08:00,08:30", f"{BACK},08:40,09:00")
    assert windows_of(result) == [(at("07:50"), at("08:35")), (at("08:35"), at("09:10"))]


def test_trips_with_no_person_may_overlap():
    result = read(f"{OUT},08:00,08:30", f"{OUT},08:00,08:30", person="")
    assert windows_of(result) == [(at("07:50"), at("08:40"))] * 2


def test_a_clock_time_slightly_before_the_departure_is_a_slip():
    result = read(f"{OUT},09:00,08:50")
    assert windows_of(result) == [(at("08:50"), at("09:14"))]
    assert (result.notes, result.reported) == ({diary.BACKWARDS: 1}, {"t0": (at("09:00"), None)})


def test_a_dated_arrival_before_the_departure_is_a_fault():
    assert only_fault(read, f"{OUT},2030-04-10 09:00,2030-04-10 08:50").field == "arrive"


def test_a_date_column_wins_over_the_option():
    result = trips(f"{HEADER},date\nt,007,p,{OUT},08:00,08:30,13/04/2030", **LOCAL)
    assert windows_of(result) == [(at("07:50", day=13), at("08:40", day=13))]


def test_a_leg_that_cannot_be_driven_keeps_its_reported_times():
    class NoRoads(StraightLine):
        def drive_s(self, origin, destination):
            return IMPOSSIBLE_S

    result = read(f"{OUT},08:00,08:30", travel=NoRoads(30, 1.3))
    assert windows_of(result) == [(at("07:50"), at("08:40"))]


CLOCK = st.builds("{}:{:02}".format, st.sampled_from([0, 3, 8, 9, 23]), st.integers(0, 59))


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.sampled_from([OUT, BACK]), CLOCK, CLOCK), min_size=1, max_size=8),
    st.integers(0, 3600),
)
def test_every_window_fits_its_drive_and_a_persons_never_overlap(rows, flex_s):
    result = read(*map(",".join, rows), flex_s=flex_s)
    assert len(result.items) == len(rows)
    for trip in result.items:
        drive_s = TRAVEL.drive_s(trip.origin, trip.destination)
        assert trip.latest_arrival - trip.earliest_departure >= drive_s
    assert all(one[1] <= other[0] for one, other in pairwise(sorted(windows_of(result))))
