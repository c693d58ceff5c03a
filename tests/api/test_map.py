"""The street map's endpoints, and QR codes."""

import time

import pytest

from tests.scheme import answer, faulty_fields, km
from tests.streets.extracts import place, write_extract


def settled_map(scheme):
    for _ in range(1200):
        shown = answer(scheme.http.get("/v1/map"))
        if shown["status"] != "indexing":
            return shown
        time.sleep(0.05)
    raise AssertionError("the extract was never indexed")


def test_any_key_reads_the_streets_and_a_second_process_reuses_the_index(open_scheme, tmp_path):
    settings = {"streets_file": write_extract(tmp_path / "town.osm"), "data_dir": tmp_path}
    scheme = open_scheme(**settings)
    assert settled_map(scheme)["credit"] == "© OpenStreetMap contributors"
    renter = scheme.key("renter")
    [found] = answer(scheme.http.get("/v1/map/search?q=station", headers=renter))["matches"]
    assert found == {"name": "Central Station", "kind": "place", "area": "Southside", **place(2)}
    named = scheme.http.post("/v1/map/names", json={"places": [km(6), km(99)]}, headers=renter)
    assert answer(named)["names"] == ["École du Parc", None]
    tiles = [
        scheme.http.get("/v1/map/tiles/13/4346/2847", headers={"Accept-Encoding": encoding})
        for encoding in ("gzip", "identity")
    ]
    assert [each.headers.get("content-encoding") for each in tiles] == ["gzip", None]
    assert answer(tiles[0]) == answer(tiles[1]) != {"shapes": []}

    [index] = (tmp_path / "streets").glob("*.sqlite")
    built_at = index.stat().st_mtime_ns
    assert settled_map(open_scheme(**settings))["status"] == "ready"
    assert index.stat().st_mtime_ns == built_at


@pytest.mark.parametrize(("content", "cause"), [(None, "No such file"), (b"lat,lon\n", "PBF")])
def test_a_bad_extract_is_logged_and_stops_nothing(open_scheme, tmp_path, caplog, content, cause):
    extract = tmp_path / "town.osm.pbf"
    if content:
        extract.write_bytes(content)
    scheme = open_scheme(streets_file=extract, data_dir=tmp_path)
    assert settled_map(scheme)["status"] == "failed"
    [line] = [each for each in caplog.messages if "COFLEET_STREETS_FILE" in each]
    assert cause in line and "Traceback" not in line
    assert answer(scheme.http.get("/v1/map/search?q=station")) == {"matches": []}


def test_with_no_extract_the_map_is_empty_and_bad_questions_are_told(scheme):
    assert settled_map(scheme)["status"] == "none"
    assert answer(scheme.http.get("/v1/map/tiles/7/1/1")) == {"shapes": []}
    assert faulty_fields(scheme.http.get("/v1/map/tiles/8/1/1")) == ["zoom"]
    assert faulty_fields(scheme.http.get("/v1/map/search?q=a&lat=1")) == ["lat"]


def test_a_qr_code_is_square_with_a_border_and_a_finder_pattern(scheme):
    rows = answer(scheme.http.post("/v1/qr-codes", json={"url": "https://a.example/#key=k"}))[
        "rows"
    ]
    assert {len(row) for row in rows} == {len(rows)}
    assert set("".join(rows[:4])) == {"0"}
    assert [row[4:11] for row in rows[4:7]] == ["1111111", "1000001", "1011101"]
    assert faulty_fields(scheme.http.post("/v1/qr-codes", json={"url": "hello"})) == ["url"]
