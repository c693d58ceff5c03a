import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

from app.domain.places import EARTH_RADIUS_M, Place, great_circle_m, great_circles_m

places = st.builds(Place, st.floats(-90, 90), st.floats(-180, 180))


def test_the_date_line_is_no_barrier():
    one_degree_m = math.radians(1) * EARTH_RADIUS_M
    assert great_circle_m(Place(0, 179.5), Place(0, -179.5)) == pytest.approx(one_degree_m)


def test_opposite_points_are_half_the_earth_apart():
    assert great_circle_m(Place(12, 0), Place(-12, 180)) == pytest.approx(math.pi * EARTH_RADIUS_M)


@settings(derandomize=True, deadline=None)
@given(places, places)
def test_distances_agree_with_proj_on_the_same_sphere(origin, destination):
    sphere = Geod(a=EARTH_RADIUS_M, f=0)
    expected_m = sphere.inv(origin.lon, origin.lat, destination.lon, destination.lat)[2]
    assert great_circle_m(origin, destination) == pytest.approx(expected_m, rel=1e-7, abs=1e-3)


@settings(derandomize=True, deadline=None)
@given(st.lists(places, min_size=1, max_size=5))
def test_a_table_of_distances_agrees_with_single_ones(some):
    table = great_circles_m(np.array(some)[:, None], np.array(some))
    assert table == pytest.approx(np.array([[great_circle_m(a, b) for b in some] for a in some]))
    assert not table.diagonal().any()
