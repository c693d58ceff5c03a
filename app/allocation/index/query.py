"""Branch and bound over the tree of free windows, with drives timed on straight lines."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.allocation.feasibility import INFEASIBLE, is_open
from app.allocation.index.layout import (
    COUNT,
    DESTINATION,
    DESTINATION_POINT,
    DIRECT_M,
    DUE,
    FREE_FROM,
    HIGH,
    LEFT,
    LOW,
    NONE,
    ORIGIN,
    ORIGIN_POINT,
    PAGE,
    PAGE_ROWS,
    RIGHT,
    ROOT,
    SEATS,
    VEHICLE,
    point_of,
)
from app.allocation.ranking import NEAREST_MISS, WindowQuery, rank
from app.domain.places import Place, great_circle_m
from app.jit.decorators import Floats, Ints, compilable, compiled, inlined

Point = tuple[float, float, float]
Rank = tuple[int, int]

# A chord is shorter than its arc. This keeps it so after rounding.
_ROUNDING_M = 1e-3
_WORST = (INFEASIBLE - 1, 0)


class _Probe(NamedTuple):
    query: WindowQuery
    passengers: int
    s_per_m: float
    leg_s: int
    origin: Place
    destination: Place
    origin_point: Point
    destination_point: Point


@compiled
def search(
    nodes: Ints,
    boxes: Floats,
    pages: Floats,
    road: Ints,
    allowed: NDArray[np.bool_],
    query: WindowQuery,
    places: tuple[float, float, float, float],
    passengers: int,
    s_per_m: float,
    leg_s: int,
    wanted: int,
    ties: bool,
    stack: Ints,
    found: Ints,
) -> int:
    """Find the best windows for a request, and return how many were found.

    It fills `found` with the two numbers of each one's rank and its position in the pages, best
    first. Those are the `wanted` best windows, or all that fit if that is 0. With `ties`, any as
    good as the last are there too. If `allowed` is not empty, it says which vehicles count.
    """
    probe = _Probe(
        query,
        passengers,
        s_per_m,
        leg_s,
        Place(places[0], places[1]),
        Place(places[2], places[3]),
        point_of(places[0], places[1]),
        point_of(places[2], places[3]),
    )
    free_by, free_until = _times_needed(query)
    count, waiting, to_beat = 0, 1, _WORST
    _set(stack, 0, (-INFEASIBLE, 0), ROOT)
    while waiting:
        waiting -= 1
        node = stack[waiting, 2]
        if not _is_better(_rank_at(stack, waiting), to_beat):
            continue
        if nodes[node, LEFT] != NONE:
            for side in range(LEFT, RIGHT + 1):
                child = nodes[node, side]
                _set(stack, waiting, _box_rank(road, probe, boxes, child), child)
                waiting += 1
            if _is_better(_rank_at(stack, waiting - 2), _rank_at(stack, waiting - 1)):
                _swap(stack, waiting - 2, waiting - 1)
            continue
        page = nodes[node, PAGE]
        for row in range(nodes[node, COUNT]):
            if (pages[page, FREE_FROM, row] > free_by) | (pages[page, DUE, row] < free_until):
                continue
            if len(allowed) and not allowed[int(pages[page, VEHICLE, row])]:
                continue
            ranked = _row_rank(road, probe, pages, page, row, to_beat)
            if _is_better(ranked, to_beat):
                _set(found, count, ranked, page * PAGE_ROWS + row)
                count = _keep_best(found, count + 1, wanted)
                if 0 < wanted <= count:
                    to_beat = (found[wanted - 1, 0], found[wanted - 1, 1] + ties)
    return count


@compilable
def _times_needed(query: WindowQuery) -> tuple[float, float]:
    """A window is of no use unless it has begun by one time, and lasts until the other."""
    if query.order == NEAREST_MISS:
        return math.inf, float(query.now)
    earliest_end = max(query.earliest_start, query.now) + query.duration_s
    return float(query.latest_end - query.duration_s), float(earliest_end)


@inlined
def _box_rank(road: Ints, probe: _Probe, boxes: Floats, node: int) -> Rank:
    """A rank that no window under the node beats."""
    due = int(boxes[node, HIGH, DUE])
    if boxes[node, HIGH, SEATS] < probe.passengers or due < probe.query.now:
        return INFEASIBLE, INFEASIBLE
    approach_m2 = onward_m2 = 0.0
    for axis in range(3):
        at, column = probe.origin_point[axis], ORIGIN_POINT + axis
        gap = max(boxes[node, LOW, column] - at, at - boxes[node, HIGH, column], 0.0)
        approach_m2 += gap * gap
        at, column = probe.destination_point[axis], DESTINATION_POINT + axis
        gap = max(boxes[node, LOW, column] - at, at - boxes[node, HIGH, column], 0.0)
        onward_m2 += gap * gap
    return rank(
        road,
        probe.query,
        int(boxes[node, LOW, FREE_FROM]),
        due,
        _at_least_s(approach_m2, probe),
        _at_least_s(onward_m2, probe),
        _drive_s(boxes[node, HIGH, DIRECT_M], probe),
    )


@inlined
def _row_rank(road: Ints, probe: _Probe, pages: Floats, page: int, row: int, to_beat: Rank) -> Rank:
    """The window's rank. Chords rule most windows out, and only the rest cost any trigonometry."""
    query = probe.query
    free_from, due = int(pages[page, FREE_FROM, row]), int(pages[page, DUE, row])
    if pages[page, SEATS, row] < probe.passengers:
        return INFEASIBLE, INFEASIBLE
    approach_m2 = onward_m2 = 0.0
    for axis in range(3):
        gap = pages[page, ORIGIN_POINT + axis, row] - probe.origin_point[axis]
        approach_m2 += gap * gap
        gap = pages[page, DESTINATION_POINT + axis, row] - probe.destination_point[axis]
        onward_m2 += gap * gap
    approach_s, onward_s = _at_least_s(approach_m2, probe), _at_least_s(onward_m2, probe)
    direct_s = _drive_s(pages[page, DIRECT_M, row], probe)
    if not _is_better(rank(road, query, free_from, due, approach_s, onward_s, direct_s), to_beat):
        return INFEASIBLE, INFEASIBLE
    # A closed window still points to the bookings after it, which may yet move.
    if query.order != NEAREST_MISS and not is_open(road, max(free_from, query.now), direct_s, due):
        return INFEASIBLE, INFEASIBLE
    origin = Place(pages[page, ORIGIN, row], pages[page, ORIGIN + 1, row])
    destination = Place(pages[page, DESTINATION, row], pages[page, DESTINATION + 1, row])
    approach_s = _drive_s(great_circle_m(origin, probe.origin), probe)
    onward_s = _drive_s(great_circle_m(probe.destination, destination), probe)
    return rank(road, query, free_from, due, approach_s, onward_s, direct_s)


@compilable
def _at_least_s(chord_m2: float, probe: _Probe) -> int:
    return _drive_s(math.sqrt(chord_m2) - _ROUNDING_M, probe)


@compilable
def _drive_s(metres: float, probe: _Probe) -> int:
    return math.ceil(metres * probe.s_per_m) + probe.leg_s if metres > 0 else 0


@compilable
def _keep_best(found: Ints, count: int, wanted: int) -> int:
    """Sorts the newest entry into place, and drops those worse than the last one wanted."""
    if wanted == 0:
        return count
    at = count - 1
    while at > 0 and _is_better(_rank_at(found, at), _rank_at(found, at - 1)):
        _swap(found, at, at - 1)
        at -= 1
    while count > wanted and _is_better(_rank_at(found, wanted - 1), _rank_at(found, count - 1)):
        count -= 1
    return count


@compilable
def _is_better(one: Rank, other: Rank) -> bool:
    return one[0] < other[0] or (one[0] == other[0] and one[1] < other[1])


@compilable
def _rank_at(entries: Ints, at: int) -> Rank:
    return entries[at, 0], entries[at, 1]


@compilable
def _set(entries: Ints, at: int, ranked: Rank, subject: int) -> None:
    entries[at, 0], entries[at, 1], entries[at, 2] = ranked[0], ranked[1], subject


@compilable
def _swap(entries: Ints, one: int, other: int) -> None:
    for field in range(3):
        entries[one, field], entries[other, field] = entries[other, field], entries[one, field]
