"""Building a street index, and what it answers."""

import gzip
import json
import re
from datetime import UTC, date

import pytest

from app.demo.streets import write_streets
from app.demo.town import generate_town
from app.domain.places import Place, great_circle_m
from app.streets.build import build_index
from app.streets.extract import read_features
from app.streets.index import StreetIndex
from app.streets.ordering import in_order
from tests.streets.extracts import MARKUP, place, road, write_extract


def indexed(extract):
    build_index(extract, extract.parent / "index" / "streets.sqlite")
    return StreetIndex(extract.parent / "index" / "streets.sqlite")


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    return indexed(write_extract(tmp_path_factory.mktemp("a b?") / "town.osm"))


def spot(*where):
    return Place(**place(*where))


def shapes(index, *tile):
    return json.loads(gzip.decompress(index.tile(*tile)))["shapes"]


@pytest.mark.parametrize(
    ("typed", "first"),
    [
        ("ecole", "École du Parc"),
        ("PARC école", "École du Parc"),
        ("strasse", "Hauptstraße"),
        ("mill", "Mill Road"),
        ("mill road 12", "12 Mill Road"),
        ("he", "Heron Park"),
        ("東村", "東村"),
        ('"cafe" (*', MARKUP),
    ],
)
def test_a_search_ignores_case_accents_order_and_punctuation(index, typed, first):
    assert index.search(typed, spot(0), 8)[0].name == first


@pytest.mark.parametrize("typed", ["", " %*", "mill lane", "mill road 7"])
def test_a_search_needs_every_word(index, typed):
    assert index.search(typed, spot(0), 8) == []


def test_of_two_streets_with_one_name_the_nearer_comes_first_with_its_district(index):
    for near, areas in ((0, ["Southside", "東村"]), (29, ["東村", "Southside"])):
        assert [each.area for each in index.search("mill road", spot(near), 2)] == areas


def test_a_place_is_named_by_what_stands_there_then_its_street_then_its_district(index):
    places = spot(6), spot(3.03, 0.5), spot(2.9, 0.8), spot(1, 3), spot(100)
    assert index.names(places) == ["École du Parc", "12 Mill Road", "Mill Road", "Southside", None]


def test_a_tile_holds_what_crosses_it_and_a_far_one_only_the_large_roads(index):
    # 48 N, 11 E is at 4346.311, 2847.657 among the tiles of zoom 13.
    [lane] = [each for each in shapes(index, 13, 4346, 2847) if each["name"] == "Linden Lane"]
    west, north, east, _ = lane["points"]
    assert ((west + east) / 2 / 4096, north / 4096) == pytest.approx((0.311, 0.657), abs=0.002)
    assert "Hauptstraße" in {each["name"] for each in shapes(index, 13, 4346, 2846)}
    assert {each["kind"] for each in shapes(index, 10, 543, 355)} == {
        *("main_road", "park", "district")
    }
    assert index.tile(13, 0, 0) is None


def test_a_street_that_leaves_the_extract_is_not_joined_across_the_gap(tmp_path):
    cut = road("Ring", "residential", (0, 0), (0, 1), None, (0, 3), (0, 4))
    index = indexed(write_extract(tmp_path / "cut.osm", [cut]))
    assert index.names([spot(0, 0.5), spot(0, 2), spot(0, 3.5)]) == ["Ring", None, "Ring"]
    assert index.about().credit == "© OpenStreetMap contributors"


def test_the_demo_towns_homes_and_schools_have_names(tmp_path):
    write_streets(tmp_path / "town.osm.pbf")
    index = indexed(tmp_path / "town.osm.pbf")
    households, trips = generate_town(200, date(2031, 5, 6), UTC)
    assert all(index.names([each.home for each in households]))
    school = next(each.destination for each in trips if each.purpose == "school")
    assert great_circle_m(index.search("school", school, 1)[0].place, school) < 1
    assert "OpenStreetMap" not in index.about().credit


@pytest.mark.parametrize("is_negative", [False, True])
def test_an_editors_file_gives_the_same_streets(tmp_path, is_negative):
    extract = write_extract(tmp_path / "town.osm")
    items = re.findall(r"<node .*?</node>|<way .*?</way>", extract.read_text())
    text = "".join(items if is_negative else reversed(items))
    edited = tmp_path / "edited.osm"
    text = re.sub(r'\b(id|ref)="', r'\1="-', text) if is_negative else text
    edited.write_text(f'<osm version="0.6">{text}</osm>')
    with in_order(edited) as ordered:
        found = [(each.kind, each.name, set(each.points)) for each in read_features(ordered)]
    wanted = [(each.kind, each.name, set(each.points)) for each in read_features(extract)]
    assert len(found) > 20
    assert found == wanted
