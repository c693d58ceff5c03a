"""Drive times between zones, and inside them."""

import pickle
from itertools import product

import h5py
import numpy as np
import pytest

from app.domain.errors import InputError
from app.domain.places import Place
from app.domain.plans import ClusterProblem, Rules
from app.domain.travel import IMPOSSIBLE_S
from app.domain.trips import Cluster
from app.files.source import Upload
from app.planning.planner import plan_cluster
from app.settings import Settings
from app.travel.choose import travel_for
from tests.files.survey.samples import ZONES, options_of, survey

ONE, TWO, THREE = (Place(lat, 8) for lat in (50, 50.05, 50.1))
MINUTES = np.array([[2, 10.1, 0], [11, 2, 12], [9999, 13, 2]], np.float32)
EXPECTED = [[0, 606, IMPOSSIBLE_S], [660, 0, 720], [IMPOSSIBLE_S, 780, 0]]


def seconds(path, **flags):
    travel = travel_for(Settings(matrix_file=path), options_of(zones=ZONES, **flags))
    return travel.seconds([ONE, TWO, THREE], [ONE, TWO, THREE]).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "origin_zone,destination_zone,duration_s\n1,2,606\n2,1,660\n2,3,720\n3,2,780\n1,3,999999",
        "from,to,time\n1,2,10.1\n2,1,11\n2,3,12\n3.0,2,13\n1,3,inf\n3,1,-1\n1,900,5",
        "zone,1,2,3\n1,2,10.1,1e20\n2,11,2,12\n3,,13,2",
        "Car times\n\n;1;2;3;\n1;2;10,1;1e20;\n2;11;2;12;\n3.0;;13;2;\nTotal;13;25,1;14;",
    ],
    ids=["seconds", "no unit", "square", "square from a spreadsheet"],
)
def test_a_skim_may_be_a_table(tmp_path, text):
    (tmp_path / "skim.csv").write_text(text)
    assert seconds(tmp_path / "skim.csv") == EXPECTED


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("zone,1,2\n1,0,#REF!\n2,11,0", "row 2, 2: '#REF!' is not a number"),
        ("zone,1,2\n1,0,10", "no row for '2'"),
        ("zone,1,2\n1,0,10\n2,11", "row 3: '2' needs one row"),
        ("from,to,time\n1,2,10\n2,#REF!,11", "row 3, to: '#REF!'"),
    ],
)
def test_a_fault_in_a_skim_is_named(tmp_path, text, words):
    (tmp_path / "skim.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        seconds(tmp_path / "skim.csv")


def test_a_skim_may_be_one_matrix_of_an_omx_file(tmp_path):
    path = tmp_path / "skims.omx"
    with h5py.File(path, "w") as omx:
        omx["data/SOV_TIME__AM"] = MINUTES[::-1, ::-1]
        omx["data/SOV_DIST__AM"] = MINUTES * 3
        omx["lookup/county"], omx["lookup/taz"] = [1, 1, 1], [3, 2, 1]
    assert seconds(path) == EXPECTED
    with h5py.File(path, "a") as omx:
        omx["data/SOV_TIME__PM"] = MINUTES * 2
    with pytest.raises(InputError, match="--skim NAME"):
        seconds(path)
    assert seconds(path, skim="SOV_TIME__AM") == EXPECTED
    with pytest.raises(InputError, match="--zones"):
        travel_for(Settings(matrix_file=path))


def test_trips_inside_one_zone_take_their_reported_time():
    rows = [f"{home},2,2,09:00,09:30" for home in "abc"]
    header = "household_id,origin_zone,destination_zone,depart,arrive"
    _, read = survey("id,zone\na,2\nb,2\nc,2", "\n".join([header, *rows]), zones=ZONES)
    travel = pickle.loads(pickle.dumps(travel_for(Settings(), options_of(zones=ZONES))))
    inner = read.items[0].destination

    assert (travel.drive_s(TWO, inner), travel.drive_s(inner, ONE)) == (1800, 868)
    places = [ONE, TWO, inner]
    singly = [travel.drive_s(*leg) for leg in product(places, places)]
    assert travel.seconds(places, places).ravel().tolist() == singly
    problem = ClusterProblem(
        Cluster("c", ("a", "b", "c"), TWO), tuple(read.items), Rules(ridesharing=False)
    )
    assert plan_cluster(problem, travel).fleet_size == 3


@pytest.mark.parametrize(
    "flags",
    [
        {"crs": "25832"},
        {"encoding": "utf-16"},
        {"column": ["duration_s=walk_s"]},
        {"ignore_column": ["seconds"]},
    ],
)
def test_the_surveys_flags_do_not_apply_to_a_matrix(tmp_path, flags):
    path = tmp_path / "matrix.csv"
    path.write_text("from_y,from_x,to_y,to_x,seconds,walk_s\n50,8,50.05,8,606,4000")
    assert travel_for(Settings(matrix_file=path), options_of(**flags)).drive_s(ONE, TWO) == 606


def test_flags_still_describe_a_skims_zones_and_headers_that_are_not_known(tmp_path):
    path = tmp_path / "skim.csv"
    zones = Upload("zones", b"Zona,N,E\n1,50,8\n2,50.05,8\n")
    columns = ["zone_id=Zona", "lat=N", "lon=E", "duration_min=Tiempo"]
    for header in ("minutes", "Tiempo"):
        path.write_text(f"from,to,{header}\n1,2,10\n2,1,11")
        travel = travel_for(Settings(matrix_file=path), options_of(zones=zones, column=columns))
        assert travel.drive_s(ONE, TWO) == 600


def test_a_projected_matrix_is_told_that_no_flag_mends_it(tmp_path):
    path = tmp_path / "matrix.csv"
    path.write_text("from_y,from_x,to_y,to_x,seconds\n5539000,428000,5544000,428000,606")
    with pytest.raises(InputError, match="do not apply to a matrix file"):
        travel_for(Settings(matrix_file=path), options_of(crs="25832"))


@pytest.mark.parametrize(
    ("lookups", "words"),
    [({"district": [1, 1, 2]}, "values repeat"), ({"a": [1, 2, 3], "b": [3, 2, 1]}, "disagree")],
)
def test_an_omx_file_needs_one_lookup_of_its_zones(tmp_path, lookups, words):
    path = tmp_path / "skims.omx"
    with h5py.File(path, "w") as omx:
        omx["data/time"] = MINUTES
        for name, ids in lookups.items():
            omx[f"lookup/{name}"] = ids
    with pytest.raises(InputError, match=words):
        seconds(path)
