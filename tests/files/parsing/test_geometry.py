"""Places as GIS programs write them."""

import struct

import pytest

from app.domain.places import Place
from tests.files.samples import WINDOW, households, only_fault, trips

HOME, WORK = Place(-33.4, -70.6), Place(-33.41, -70.6)


@pytest.mark.parametrize(
    "cell",
    [
        "POINT (-70.6 -33.4)",
        "point(-70.6 -33.4)",
        "SRID=4326;POINT Z (-70.6 -33.4 520)",
        "MULTIPOINT ((-70.6 -33.4))",
        struct.pack(">BIdd", 0, 1, -70.6, -33.4).hex(),
        struct.pack("<BIIdd", 1, 0x20000001, 4326, -70.6, -33.4).hex().upper(),
    ],
)
def test_a_point_has_its_longitude_first(cell):
    assert households(f"household_id,geometry\nh,{cell}").items[0].home == HOME


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("geom", '"MULTIPOINT (-70.6 -33.4, -70.6 -33.41)"'),
        ("WKT", '"LINESTRING (-70.6 -33.4, -70.7 -33.5, -70.6 -33.41)"'),
        ("geom", struct.pack("<BII6d", 1, 1002, 2, -70.6, -33.4, 9, -70.6, -33.41, 9).hex()),
        ("origin,destination", "POINT (-70.6 -33.4),POINT (-70.6 -33.41)"),
        ("start_geom,end_geom", "POINT (-70.6 -33.4),POINT (-70.6 -33.41)"),
    ],
)
def test_a_trip_has_two_points_or_the_ends_of_a_line(headers, cells):
    (trip,) = trips(f"household_id,{headers},started_at,finished_at\n007,{cells},{WINDOW}").items
    assert (trip.origin, trip.destination) == (HOME, WORK)


@pytest.mark.parametrize("cell", ["POLYGON ((0 0, 1 1, 1 0, 0 0))", "LINESTRING (1 2, 3 4)"])
def test_another_shape_is_no_home(cell):
    fault = only_fault(households, f'household_id,geom\nh,"{cell}"')
    assert (fault.field, "is not one point" in fault.message) == ("geom", True)


def test_coordinates_win_over_a_geometry():
    read = households("household_id,lat,lon,geom\nh,-33.4,-70.6,POINT (1 2)")
    assert read.items[0].home == HOME


def test_projected_places_name_the_option_once():
    rows = "\n".join(f"h{n},{n * 250},0" for n in range(100))
    assert "--crs" in only_fault(households, f"household_id,x,y\n{rows}").message
    point = "household_id,geom\nh,POINT (351202.5 6303224.5)"
    assert "--crs" in only_fault(households, point).message
    assert households(point, crs="EPSG:32719").items[0].home == pytest.approx(HOME, abs=0.001)
