"""The rule that says whether a rental fits a free window: the paper's figure 3(b).

Every method of allocation goes by it, in Python or compiled.
"""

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
    """Return a rental's earliest start in a window, and how many seconds late it would then run.

    It fits if that is 0. The vehicle is free from `free_from`, drives `approach_s` to the renter,
    is kept for `duration_s`, and drives `onward_s` to where it is `due`. Neither result falls if a
    drive is longer or the window narrower, so bounds on those give bounds on both.
    """
    start = max(arrival(road, free_from, approach_s), earliest_start)
    end = start + duration_s
    return start, max(end - latest_end, arrival(road, end, onward_s) - due, 0)


@inlined
def is_open(road: Road, free_from: int, direct_s: int, due: int) -> bool:
    """Say whether a vehicle that leaves at `free_from` can still get to where it is due."""
    return arrival(road, free_from, direct_s) <= due
