"""An allocation from prices: one window after another keeps the path that earns it most.

Prices say what each request is worth to the other windows, so a window leaves them what they need.
They are adjusted after each, for the requests and windows that are left. This is called diving.
"""

import numpy as np

from app.allocation.batch.deadline import Deadline
from app.allocation.batch.prices import Market
from app.allocation.feasibility import fit
from app.allocation.search.problem import DURATION, EARLIEST_START, LATEST_END, Problem
from app.domain.traffic import Traffic

_STEP = 0.02
# Prices are adjusted once more each time that this many rentals have been kept.
_RENTALS_A_ROUND = 12
# With this off its price, even the dearest request is taken where it costs nothing else.
_DISCOUNT = 0.003


def dive(market: Market, traffic: Traffic, deadline: Deadline) -> list[list[int]] | None:
    """Return each open window's rentals, or None if the time runs out. It changes the prices."""
    problem, offers = market.problem, dict(market.offers)
    routes: list[list[int]] = [[] for _ in problem.open_windows]
    is_left, unpriced = np.ones(len(problem.rentals), np.bool_), 0
    # Once most of the time has gone, the rest go by the prices as they are.
    adjusting = deadline.portion(0.85)
    for at in market.rng.permutation(list(offers)).tolist():
        if not deadline.left_s():
            return None
        path = market.finder.good_path(at, offers.pop(at), market.prices - _DISCOUNT, False)
        routes[at] = _drivable(problem, traffic, at, path)
        is_left[routes[at]] = False
        offers = {key: own[is_left[own]] for key, own in offers.items()}
        rounds, unpriced = divmod(unpriced + len(routes[at]), _RENTALS_A_ROUND)
        for _ in range(rounds):
            market.adjust(offers, _STEP, adjusting)
    return routes


def _drivable(problem: Problem, traffic: Traffic, open_window: int, path: list[int]) -> list[int]:
    """Return a path without the rentals that only its loosened rules let in."""
    own = last = len(problem.rentals) + open_window
    (free_from, due), route = problem.open_windows[open_window].tolist(), []
    for rental in dict.fromkeys(path):
        row = problem.rentals[rental].tolist()
        start, overrun_s = fit(
            traffic,
            free_from,
            problem.drive_s.item(last, rental),
            row[EARLIEST_START],
            row[DURATION],
            row[LATEST_END],
            problem.drive_s.item(rental, own),
            due,
        )
        if not overrun_s:
            route.append(last := int(rental))
            free_from = start + row[DURATION]
    return route
