import math
import pickle
from itertools import product

import pytest

from app.domain.errors import InputError
from app.domain.places import Place, great_circle_m
from app.domain.travel import IMPOSSIBLE_S
from app.settings import Settings
from app.travel.choose import travel_for

HEADER = "origin_lat,origin_lon,destination_lat,destination_lon,duration_s"
A, B, C, UNLISTED = Place(10, 20), Place(10.01, 20), Place(10.02, 20), Place(10.03, 20)
A_TO_B, B_TO_A, B_TO_C, A_TO_C = (
    f"{origin.lat},{origin.lon},{destination.lat},{destination.lon}"
    for origin, destination in [(A, B), (B, A), (B, C), (A, C)]
)


@pytest.fixture
def matrix(tmp_path):
    def read(*rows, header=HEADER, **settings):
        path = tmp_path / "matrix.csv"
        path.write_text("\n".join([header, *rows]))
        return travel_for(Settings(matrix_file=path, **settings))

    return read


def test_times_are_taken_as_listed_and_rounded_up_with_no_triangle_inequality(matrix):
    travel = matrix(f"{A_TO_B},99.2", f"{B_TO_A},300", f"{B_TO_C},100", f"{A_TO_C},10000")
    assert travel.seconds([A, B], [A, B, C]).tolist() == [[0, 100, 10_000], [300, 0, 100]]


@pytest.mark.parametrize("nothing", ["", "null", "NA"])
def test_an_empty_duration_is_impossible_and_never_zero(matrix, nothing, caplog):
    travel = matrix(f"{A_TO_B},{nothing}", f"{B_TO_A},60")
    assert (travel.drive_s(A, B), travel.distance_m(A, B)) == (IMPOSSIBLE_S, math.inf)
    assert not caplog.records


def test_a_missing_leg_is_impossible_is_counted_and_is_not_taken_from_the_way_back(matrix, caplog):
    assert matrix(f"{A_TO_B},60").drive_s(B, A) == IMPOSSIBLE_S
    assert "legs between its 2 places not listed, and so impossible: 1" in caplog.text


def test_a_missing_place_is_impossible_and_can_be_named(matrix):
    travel = matrix(f"{A_TO_B},60", f"{B_TO_A},60")
    assert travel.drive_s(B, UNLISTED) == travel.drive_s(UNLISTED, A) == IMPOSSIBLE_S
    assert (travel.place_fault(A), travel.place_fault(UNLISTED)) == (
        None,
        "is not in the matrix file",
    )


def test_staying_takes_no_time_whatever_the_file_says(matrix, caplog):
    travel = matrix(f"{A_TO_B},60", "10,20,10,20,45")
    assert travel.drive_s(A, A) == travel.drive_s(UNLISTED, UNLISTED) == 0
    assert "from a place to itself" in caplog.text


def test_places_match_to_six_decimals(matrix):
    travel = matrix("10.00000004,20,10.01,20,60")
    assert travel.drive_s(Place(9.9999999, 20), B) == 60
    assert travel.drive_s(Place(10.000001, 20), B) == IMPOSSIBLE_S


def test_a_distance_is_the_listed_one_or_else_the_straight_line_with_its_detour(matrix):
    assert matrix(f"{A_TO_B},60,1500", header=f"{HEADER},distance_m").distance_m(A, B) == 1500
    assert matrix(f"{A_TO_B},60", detour=2).distance_m(A, B) == pytest.approx(2224, abs=1)


@pytest.mark.parametrize("seconds", ["0", "1", "5000", ""])
def test_a_table_agrees_with_single_legs_and_none_beats_the_lower_bound(matrix, seconds):
    travel = pickle.loads(pickle.dumps(matrix(f"{A_TO_C},{seconds}", f"{B_TO_A},{seconds}")))
    places = [A, B, C, UNLISTED, Place(9.9999996, 20), Place(10.0200004, 20), Place(5, 5)]
    singly = [travel.drive_s(*leg) for leg in product(places, places)]
    assert travel.seconds(places, places).ravel().tolist() == singly
    for leg in product(places, places):
        assert travel.drive_s(*leg) >= great_circle_m(*leg) * travel.least_s_per_m
    assert travel.seconds([], places).shape == travel.seconds(places, []).shape[::-1] == (0, 7)


def test_a_leg_may_be_repeated_only_with_the_same_time(matrix):
    assert matrix(f"{A_TO_B},60", f"{A_TO_B},60").drive_s(A, B) == 60
    with pytest.raises(InputError, match="row 3, duration_s: differs from the same leg in row 2"):
        matrix(f"{A_TO_B},60", f"{A_TO_B},")


@pytest.mark.parametrize(
    ("header", "row", "told"),
    [
        (HEADER, f"{A_TO_B},-5", "row 2, duration_s"),
        (HEADER, f"{A_TO_B},soon", "row 2, duration_s"),
        (HEADER, "10,20,,,60", "row 2, destination_lat"),
        (HEADER, "", "matrix.csv"),
        (HEADER, "10,20,10,20,0", "lists no leg"),
        (f"{HEADER},distance_m", f"{A_TO_B},60,", "row 2, distance_m: is empty"),
        (HEADER.replace("_s", ""), f"{A_TO_B},5000", "give no likely speed"),
    ],
)
def test_a_bad_file_is_refused_with_the_place_of_the_fault(matrix, header, row, told):
    with pytest.raises(InputError, match=told):
        matrix(row, header=header)


def test_a_file_from_a_spreadsheet_with_decimal_commas_is_read(matrix):
    travel = matrix("10;20;10,01;20;59,5", header="\ufeff" + HEADER.replace(",", ";"))
    assert travel.drive_s(A, B) == 60
