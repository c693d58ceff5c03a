"""The rule that says whether a rental fits a free window. Every method goes by it."""

from app.jit.decorators import inlined
from app.jit.traffic import Road, arrival

INFEASIBLE = 2**62


@inlined
def fit(
    road: Road,
    free_from: int,
    approach_s: int,
    earliest_start: int,
    duration_s: int,
    latest_end: int,
    onward_s: int,
    due: int,
) -> tuple[int, int]:
    """The earliest start, and by how many seconds the rental then overruns. It fits if by none.

    The vehicle is free from one time, drives to the renter, is kept, and drives on to where it is
    due. Neither result falls if a drive is longer or the window narrower, so bounds on those give
    bounds on both.
    """
    start = max(arrival(road, free_from, approach_s), earliest_start)
    end = start + duration_s
    return start, max(end - latest_end, arrival(road, end, onward_s) - due, 0)


@inlined
def is_open(road: Road, free_from: int, direct_s: int, due: int) -> bool:
    """Whether the vehicle is still at the window's origin, and can make the window's own drive."""
    return arrival(road, free_from, direct_s) <= due
