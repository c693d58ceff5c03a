"""Cutting features into square tiles of the Web Mercator projection."""

import math
from collections.abc import Iterator
from itertools import pairwise

from app.domain.places import Place
from app.streets.extract import Feature

# A tile's coordinates run from 0 to this.
EXTENT = 4096
_FAR = frozenset({"motorway", "shore", "water", "town"})
_MIDDLE = _FAR | {"main_road", "road", "railway", "park", "district"}
# The zoom levels at which tiles are cut, and the kinds of feature that each shows.
LEVELS = {7: _FAR, 10: _MIDDLE, 13: _MIDDLE | {"street", "path", "place"}}

_AREAS = ("water", "park")
_MAX_LAT = 85.05
_MAX_TILES_SPANNED = 2500
# In a tile's units. A smaller area would not be seen, and a shorter step changes no line.
_MIN_AREA_WIDTH = 12
_MIN_STEP = 2

Point = tuple[int, int]


def cut(feature: Feature) -> Iterator[tuple[int, int, int, list[int]]]:
    """Yield the zoom, x and y of each tile that the feature touches, and its points in that tile.

    The points are flat: x, y, x, y. They may lie outside the tile, which clips them when drawn.
    """
    if not any(feature.kind in kinds for kinds in LEVELS.values()):
        return
    projected = [_projected(each) for each in feature.points]
    for zoom, kinds in LEVELS.items():
        if feature.kind in kinds:
            points = _thinned(projected, EXTENT << zoom)
            for x, y in _tiles_touched(points, is_area=feature.kind in _AREAS):
                left, top = x * EXTENT, y * EXTENT
                yield zoom, x, y, [it for px, py in points for it in (px - left, py - top)]


def _projected(place: Place) -> tuple[float, float]:
    """Project a place onto the unit square."""
    lat = math.radians(max(-_MAX_LAT, min(_MAX_LAT, place.lat)))
    return (place.lon + 180) / 360, (1 - math.asinh(math.tan(lat)) / math.pi) / 2


def _thinned(projected: list[tuple[float, float]], scale: int) -> list[Point]:
    first, *rest = [(int(x * scale), int(y * scale)) for x, y in projected]
    kept = [first]
    for x, y in rest[:-1]:
        if abs(x - kept[-1][0]) + abs(y - kept[-1][1]) > _MIN_STEP:
            kept.append((x, y))
    return kept + rest[-1:]


def _tiles_touched(points: list[Point], *, is_area: bool) -> set[Point]:
    xs, ys = zip(*points, strict=True)
    corners = (min(xs), min(ys)), (max(xs), max(ys))
    if is_area and max(max(xs) - min(xs), max(ys) - min(ys)) < _MIN_AREA_WIDTH:
        return set()
    spanned = _tiles_between(*corners)
    if is_area or len(spanned) == 1:
        return spanned
    return {tile for ends in pairwise(points) for tile in _tiles_between(*ends)}


def _tiles_between(one: Point, other: Point) -> set[Point]:
    """Return the tiles of the box with these corners, or none if it is too large to be real."""
    columns, rows = (
        range(min(a, b) // EXTENT, max(a, b) // EXTENT + 1) for a, b in zip(one, other, strict=True)
    )
    if len(columns) * len(rows) > _MAX_TILES_SPANNED:
        return set()
    return {(x, y) for x in columns for y in rows}
