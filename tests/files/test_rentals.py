import pytest

from app.domain.places import Place
from app.domain.travel import IMPOSSIBLE_S
from app.domain.windows import FreeWindow, RentalRequest
from app.travel.straight import StraightLine
from tests.files.samples import ENDS, LOCAL, OUT, WINDOW, at, only_fault, requests, windows

WINDOWS = f"vehicle_id,{ENDS},earliest_departure,latest_arrival\n"
REQUESTS = f"request_id,{ENDS},earliest_departure,latest_arrival,duration_s"
HERE, THERE = Place(-33.4, -70.6), Place(-33.41, -70.6)


def test_windows_may_touch_or_be_shorter_than_their_drive():
    read = windows(f"{WINDOWS}v,{OUT},8:00,9:00\nv,{OUT},9:00,9:00\nw,{OUT},8:30,9:30", **LOCAL)
    assert read.items[1] == FreeWindow("v", HERE, THERE, at("09:00"), at("09:00"))


def test_one_vehicles_windows_may_not_overlap():
    fault = only_fault(windows, f"{WINDOWS}v,{OUT},10:00,11:00\nv,{OUT},8:00,12:00", **LOCAL)
    assert (fault.row, fault.message) == (2, "overlaps the window of 'v' in row 3")


def test_every_column_reaches_the_request():
    read = requests(f"{REQUESTS},passengers,flexible\nr,{OUT},{WINDOW},600.2,9,TRUE")
    assert read.items == [RentalRequest("r", HERE, THERE, at("08:00"), at("09:00"), 601, 9, True)]
    assert read.notes == {}


def test_a_request_defaults_to_the_drive_and_to_ending_where_it_began():
    read = requests(f"{REQUESTS}\nr,{OUT},{WINDOW},\ns,-33.4,-70.6,,,{WINDOW},60")
    assert [(item.destination, item.duration_s) for item in read.items] == [
        (THERE, 174),
        (HERE, 60),
    ]
    assert list(read.notes.values()) == [1, 1]


def test_a_duration_shorter_than_the_drive_is_kept_and_counted():
    read = requests(f"{REQUESTS}\nr,{OUT},{WINDOW},173\ns,{OUT},{WINDOW},174")
    assert [item.duration_s for item in read.items] == [173, 174]
    assert list(read.notes.values()) == [1]


def test_half_a_destination_is_a_fault():
    content = f"{REQUESTS}\nr,-33.4,-70.6,-33.41,,{WINDOW},60"
    assert only_fault(requests, content).field == "destination_lon"


def test_a_drive_that_is_impossible_is_never_a_duration():
    class NoRoads(StraightLine):
        def drive_s(self, origin, destination):
            return IMPOSSIBLE_S

    fault = only_fault(requests, f"{REQUESTS}\nr,{OUT},{WINDOW},", travel=NoRoads(30, 1.3))
    assert "cannot be reached" in fault.message


@pytest.mark.parametrize("header", ["duration", "Duration (min)"])
def test_a_duration_in_another_unit_is_not_passed_over(header):
    content = f"{REQUESTS.replace('duration_s', header)}\nr,{OUT},{WINDOW},20"
    assert "seconds" in only_fault(requests, content).message
    assert requests(content, columns=(("duration_s", header),)).items[0].duration_s == 20


@pytest.mark.parametrize(
    ("place", "duration"), [("-33.4;-70.6", "1,500"), ("-33,4;-70,6", "1.500"), ("1;2", "1 500 s")]
)
def test_the_files_decimal_mark_tells_a_thousands_separator(place, duration):
    content = f"id;o_lat;o_lon;start;end;duration_s\nr;{place};8:00;9:00;{duration}"
    assert requests(content, **LOCAL).items[0].duration_s == 1500


@pytest.mark.parametrize("duration", ["1.500", "-5", "1e12"])
def test_an_ambiguous_or_absurd_duration_is_refused(duration):
    content = f"id;o_lat;o_lon;start;end;duration_s\nr;1;2;8:00;9:00;{duration}"
    assert only_fault(requests, content, **LOCAL).field == "duration_s"
