"""Works out which rental could follow which in each open window: the paper's link sets.

The exact model has a variable for each of these arcs, and leaves out all others. Drives are taken
at free flow, which no rush hour beats. A rental may be out of reach directly, and yet within reach
by way of another.
"""

import numpy as np

from app.allocation.search.problem import (
    DUE,
    DURATION,
    EARLIEST_START,
    FREE_FROM,
    LATEST_END,
    Problem,
)
from app.jit.decorators import Ints

# From one node to another.
Arc = tuple[int, int]

MAX_ARCS = 150_000


def arcs_of(problem: Problem) -> list[list[Arc]] | None:
    """Return each open window's arcs, or None if there are too many to model."""
    arcs, left = [], MAX_ARCS
    for open_window in range(len(problem.open_windows)):
        if (own := _arcs_in(problem, open_window, left)) is None:
            return None
        arcs.append(own)
        left -= len(own)
    return arcs


def _arcs_in(problem: Problem, open_window: int, most: int) -> list[Arc] | None:
    """Return one window's arcs. They are counted first, as a long window can have millions."""
    limits = problem.open_windows[open_window]
    free_from, due = limits[FREE_FROM], limits[DUE]
    node, rentals = len(problem.rentals) + open_window, problem.rentals
    earliest = np.maximum(rentals[:, EARLIEST_START], free_from)
    latest = np.minimum(rentals[:, LATEST_END], due) - rentals[:, DURATION]
    chosen = np.flatnonzero((earliest <= latest) & problem.suits[:, open_window])
    earliest, latest, duration_s = earliest[chosen], latest[chosen], rentals[chosen, DURATION]
    # From the start of one rental to the start of the next.
    step_s = duration_s[:, None] + problem.drive_s[np.ix_(chosen, chosen)]
    reached = free_from + problem.drive_s[node, chosen]
    must_start = due - problem.drive_s[chosen, node] - duration_s

    soonest = _soonest(reached, step_s, earliest, latest)
    # The latest starts are the soonest ones with time running backwards.
    last = -_soonest(-must_start, step_s.T, -latest, -earliest)
    usable = soonest <= last
    follows = (soonest[:, None] + step_s <= last) & usable & usable[:, None]
    np.fill_diagonal(follows, False)
    firsts, lasts = chosen[usable & (reached <= last)], chosen[usable & (soonest <= must_start)]
    if len(firsts) + np.count_nonzero(follows) + len(lasts) > most:
        return None
    before, after = (chosen[side].tolist() for side in follows.nonzero())
    return [
        *((node, rental) for rental in firsts.tolist()),
        *zip(before, after, strict=True),
        *((rental, node) for rental in lasts.tolist()),
    ]


def _soonest(directly: Ints, step_s: Ints, earliest: Ints, latest: Ints) -> Ints:
    """Each rental's soonest start, by any chain of others."""
    starts = np.maximum(directly, earliest)
    while (on_time := starts <= latest).any():
        by_another = (starts[on_time, None] + step_s[on_time]).min(axis=0)
        sooner = np.minimum(starts, np.maximum(by_another, earliest))
        if np.array_equal(sooner, starts):
            break
        starts = sooner
    return starts
