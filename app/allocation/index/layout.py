"""The layout of the k-d tree of free windows, and the compiled code that edits it.

A window is a row of numbers. Its places are also points in space, so the date line and the poles
are nothing special. Each node has a box that just holds the rows beneath it, and a leaf keeps its
rows together on a page. The arrays are `nodes[node, field]`, `boxes[node, LOW or HIGH, column]` and
`pages[page, column, row]`.
"""

import math

from app.domain.places import EARTH_RADIUS_M, Place, great_circle_m
from app.jit.decorators import Floats, Ints, compilable, compiled

compilable(great_circle_m)

# A row's columns. Each point takes three, and each place two. Boxes span the first `BOXED`.
ORIGIN_POINT, DESTINATION_POINT, DIRECT_M, FREE_FROM, DUE, SEATS, VEHICLE = 0, 3, 6, 7, 8, 9, 10
ORIGIN, DESTINATION = 11, 13
BOXED, COLUMNS = 11, 15

# A node's fields. A leaf has no children, and only a leaf has a page.
PARENT, LEFT, RIGHT, PAGE, COUNT, AXIS = range(6)
NODE_FIELDS = 6
LOW, HIGH = 0, 1
ROOT, NONE = 0, -1
PAGE_ROWS = 32


@compilable
def point_of(lat: float, lon: float) -> tuple[float, float, float]:
    """Return a place as a point in space, in metres from the earth's centre."""
    from_axis_m = EARTH_RADIUS_M * math.cos(math.radians(lat))
    return (
        from_axis_m * math.cos(math.radians(lon)),
        from_axis_m * math.sin(math.radians(lon)),
        EARTH_RADIUS_M * math.sin(math.radians(lat)),
    )


@compiled
def complete(rows: Floats) -> None:
    """Fill in each row's two points and its direct distance, from its origin and destination."""
    for i in range(len(rows)):
        origin = Place(rows[i, ORIGIN], rows[i, ORIGIN + 1])
        destination = Place(rows[i, DESTINATION], rows[i, DESTINATION + 1])
        points = point_of(origin.lat, origin.lon) + point_of(destination.lat, destination.lon)
        for column in range(DIRECT_M):
            rows[i, column] = points[column]
        rows[i, DIRECT_M] = great_circle_m(origin, destination)


@compiled
def insert(nodes: Ints, boxes: Floats, pages: Floats, rows: Floats, i: int) -> int:
    """Add row `i`. Return its leaf if that is now full and must be split, or else `NONE`."""
    node = ROOT
    while True:
        nodes[node, COUNT] += 1
        for column in range(BOXED):
            boxes[node, LOW, column] = min(boxes[node, LOW, column], rows[i, column])
            boxes[node, HIGH, column] = max(boxes[node, HIGH, column], rows[i, column])
        left, right, axis = nodes[node, LEFT], nodes[node, RIGHT], nodes[node, AXIS]
        if left == NONE:
            break
        between = (boxes[left, HIGH, axis] + boxes[right, LOW, axis]) / 2
        node = left if rows[i, axis] <= between else right
    for column in range(COLUMNS):
        pages[nodes[node, PAGE], column, nodes[node, COUNT] - 1] = rows[i, column]
    return node if nodes[node, COUNT] == PAGE_ROWS else NONE


@compiled
def delete(nodes: Ints, boxes: Floats, pages: Floats, stack: Ints, rows: Floats, i: int) -> int:
    """Take out row `i`. Return its leaf if that is now empty, or else `NONE`."""
    stack[0], waiting = ROOT, 1
    while waiting:
        waiting -= 1
        node: int = stack[waiting]
        if not _holds(boxes, node, rows, i):
            continue
        if nodes[node, LEFT] != NONE:
            stack[waiting], stack[waiting + 1] = nodes[node, LEFT], nodes[node, RIGHT]
            waiting += 2
        elif _take_from_page(pages, nodes[node, PAGE], nodes[node, COUNT], rows, i):
            _shrink(nodes, boxes, pages, node)
            return node if nodes[node, COUNT] == 0 else NONE
    return NONE


@compilable
def _holds(boxes: Floats, node: int, rows: Floats, i: int) -> bool:
    for column in range(BOXED):
        if (
            rows[i, column] < boxes[node, LOW, column]
            or rows[i, column] > boxes[node, HIGH, column]
        ):
            return False
    return True


@compilable
def _take_from_page(pages: Floats, page: int, count: int, rows: Floats, i: int) -> bool:
    for row in range(count):
        column = FREE_FROM
        while column < COLUMNS and pages[page, column, row] == rows[i, column]:
            column += 1
        if column == COLUMNS:
            for column in range(COLUMNS):
                pages[page, column, row] = pages[page, column, count - 1]
            return True
    return False


@compilable
def _shrink(nodes: Ints, boxes: Floats, pages: Floats, leaf: int) -> None:
    """Counts one row less from a leaf up to the root, and fits their boxes to what is left."""
    nodes[leaf, COUNT] -= 1
    for column in range(BOXED):
        low, high = math.inf, -math.inf
        for row in range(nodes[leaf, COUNT]):
            value = pages[nodes[leaf, PAGE], column, row]
            low, high = min(low, value), max(high, value)
        boxes[leaf, LOW, column], boxes[leaf, HIGH, column] = low, high
    node = nodes[leaf, PARENT]
    while node != NONE:
        nodes[node, COUNT] -= 1
        left, right = nodes[node, LEFT], nodes[node, RIGHT]
        for column in range(BOXED):
            boxes[node, LOW, column] = min(boxes[left, LOW, column], boxes[right, LOW, column])
            boxes[node, HIGH, column] = max(boxes[left, HIGH, column], boxes[right, HIGH, column])
        node = nodes[node, PARENT]
