"""Which of two free windows is the better one for a request."""

from typing import NamedTuple

from app.allocation.feasibility import INFEASIBLE, fit
from app.domain.windows import RentalRequest
from app.jit.decorators import inlined
from app.jit.traffic import Road, latest_departure

# What makes a window the best: the earliest start, the least added driving, or the latest start.
EARLIEST, LEAST_DRIVING, LATEST = 0, 1, 2
# Ranks the windows that do not fit as well, by how little they miss.
NEAREST_MISS = 3

# The time now, for requests that are all made in advance.
LONG_AGO = -(2**39)


class WindowQuery(NamedTuple):
    """A request's times, and the order in which windows are wanted for it."""

    order: int
    now: int
    earliest_start: int
    duration_s: int
    latest_end: int


def query_for(request: RentalRequest, now: int, order: int) -> WindowQuery:
    """Return what `rank` needs to know of a request."""
    return WindowQuery(
        order=order,
        now=now,
        earliest_start=request.earliest_departure,
        duration_s=request.duration_s,
        latest_end=request.latest_arrival,
    )


@inlined
def rank(
    road: Road,
    query: WindowQuery,
    free_from: int,
    due: int,
    approach_s: int,
    onward_s: int,
    direct_s: int,
) -> tuple[int, int]:
    """Rank a window for a request. Less is better, and a useless window ranks `INFEASIBLE`.

    The rank never rises for a wider window, a shorter approach or onward drive, or a longer direct
    one. So the extremes of a group of windows give a rank that none of them beats.
    """
    start, overrun_s = fit(
        road,
        max(free_from, query.now),
        approach_s,
        query.earliest_start,
        query.duration_s,
        query.latest_end,
        onward_s,
        due,
    )
    added_s = approach_s + onward_s - direct_s
    if query.order == NEAREST_MISS:
        return overrun_s, added_s
    if overrun_s > 0:
        return INFEASIBLE, INFEASIBLE
    if query.order == LEAST_DRIVING:
        return added_s, start
    if query.order == LATEST:
        return query.duration_s - min(
            query.latest_end, latest_departure(road, due, onward_s)
        ), added_s
    return start, added_s


def start_of(order: int, ranked: tuple[int, int]) -> int:
    """Read the rental's start back from its rank."""
    if order == LEAST_DRIVING:
        return ranked[1]
    return -ranked[0] if order == LATEST else ranked[0]
