"""The search's loop: ruin, recreate, and keep or undo the result, by simulated annealing."""

import math
from typing import NamedTuple

from app.allocation.search.problem import BOOKED_IN, DURATION, UNSERVED, Problem
from app.allocation.search.ruin_recreate import Scratch, SearchParams, recreate, ruin
from app.allocation.search.solution import NODE, Solution, retime
from app.jit.decorators import Floats, Ints, compilable, compiled
from app.jit.rng import below, uniform

# A score's fields.
SERVED, COST, MOVES = range(3)
Score = tuple[float, float, float]

# How often a step is centred on an unserved rental, if there is one.
_UNSERVED_SHARE = 0.5


class Arrangement(NamedTuple):
    """A saved copy of every route, with its score."""

    order: Ints  # [open window, position from 1]: a rental
    served: Ints  # [open window]
    scores: Floats  # [open window, field]


@compiled
def anneal(
    problem: Problem,
    solution: Solution,
    current: Arrangement,
    best: Arrangement,
    scratch: Scratch,
    params: SearchParams,
    steps: int,
    progress: tuple[float, float],
    enough: int,
) -> None:
    """Run steps of the search, and keep the best arrangement seen in `best`.

    The whole cooling goes from 0 to 1, and `progress` is the span of it that these steps cover.
    They stop early once `enough` rentals are served.
    """
    for open_window in range(len(solution.served)):
        scratch.changed[open_window] = True
    _go_back(problem, solution, scratch, current)
    for open_window in range(len(solution.served)):
        _set_score(current, open_window, _score(problem, solution, params, open_window))
    if best.scores[0, SERVED] < 0:
        _copy(current, best)
    score, best_score = _total(current), _total(best)
    fall = math.log(params.cold / params.hot)
    temperature = problem.typical_s * params.hot * math.exp(fall * progress[0])
    cooling = math.exp(fall * (progress[1] - progress[0]) / max(steps, 1))
    unserved_cost = problem.typical_s * params.unserved_cost
    for _ in range(steps):
        if best_score[SERVED] >= enough:
            break
        temperature *= cooling
        freed = ruin(problem, solution, params, scratch, _centre(solution, scratch))
        recreate(problem, solution, params, scratch, freed)
        served, cost, moves = score
        for open_window in range(len(solution.served)):
            if scratch.changed[open_window]:
                new = _score(problem, solution, params, open_window)
                served += new[SERVED] - current.scores[open_window, SERVED]
                cost += new[COST] - current.scores[open_window, COST]
                moves += new[MOVES] - current.scores[open_window, MOVES]
        worse_by = cost - score[COST] - unserved_cost * (served - score[SERVED])
        if moves > params.max_moves or worse_by > -temperature * math.log(1 - uniform(scratch.rng)):
            _go_back(problem, solution, scratch, current)
            continue
        _keep(problem, solution, params, scratch, current)
        score = served, cost, moves
        if served > best_score[SERVED] or (
            served == best_score[SERVED] and cost < best_score[COST]
        ):
            _copy(current, best)
            best_score = score


@compilable
def _centre(solution: Solution, scratch: Scratch) -> int:
    """Picks the rental to work around, and notes which may go to any route."""
    unserved = 0
    for rental in range(len(solution.open_window_of)):
        scratch.was_served[rental] = solution.open_window_of[rental] != UNSERVED
        scratch.pool[unserved] = rental
        unserved += 1 - scratch.was_served[rental]
    centre = below(scratch.rng, len(solution.open_window_of))
    if unserved and uniform(scratch.rng) < _UNSERVED_SHARE:
        centre = scratch.pool[below(scratch.rng, unserved)]
    scratch.was_served[centre] = True
    return centre


@compilable
def _score(problem: Problem, solution: Solution, params: SearchParams, open_window: int) -> Score:
    slots, served = solution.slots, solution.served[open_window]
    drive_s = problem.drive_s[slots[open_window, 0, NODE], slots[open_window, 1, NODE]]
    duration_s = moves = 0
    for at in range(1, served + 1):
        rental = slots[open_window, at, NODE]
        drive_s += problem.drive_s[rental, slots[open_window, at + 1, NODE]]
        duration_s += problem.rentals[rental, DURATION]
        booked_in = problem.rentals[rental, BOOKED_IN]
        moves += (booked_in != open_window) & (booked_in != UNSERVED)
    cost = (
        drive_s + params.duration_cost * duration_s + params.move_cost * problem.typical_s * moves
    )
    return float(served), cost, float(moves)


@compilable
def _keep(
    problem: Problem,
    solution: Solution,
    params: SearchParams,
    scratch: Scratch,
    current: Arrangement,
) -> None:
    for open_window in range(len(solution.served)):
        if scratch.changed[open_window]:
            scratch.changed[open_window] = False
            current.served[open_window] = solution.served[open_window]
            for at in range(1, solution.served[open_window] + 1):
                current.order[open_window, at] = solution.slots[open_window, at, NODE]
            _set_score(current, open_window, _score(problem, solution, params, open_window))


@compilable
def _go_back(problem: Problem, solution: Solution, scratch: Scratch, current: Arrangement) -> None:
    for open_window in range(len(solution.served)):
        if scratch.changed[open_window]:
            for at in range(1, solution.served[open_window] + 1):
                solution.open_window_of[solution.slots[open_window, at, NODE]] = UNSERVED
    for open_window in range(len(solution.served)):
        if scratch.changed[open_window]:
            scratch.changed[open_window] = False
            solution.served[open_window] = current.served[open_window]
            for at in range(1, current.served[open_window] + 1):
                solution.slots[open_window, at, NODE] = current.order[open_window, at]
            retime(problem, solution, open_window)


@compilable
def _copy(source: Arrangement, target: Arrangement) -> None:
    for open_window in range(len(source.served)):
        target.served[open_window] = source.served[open_window]
        for at in range(1, source.served[open_window] + 1):
            target.order[open_window, at] = source.order[open_window, at]
        for field in range(3):
            target.scores[open_window, field] = source.scores[open_window, field]


@compilable
def _set_score(arrangement: Arrangement, open_window: int, score: Score) -> None:
    for field in range(3):
        arrangement.scores[open_window, field] = score[field]


@compilable
def _total(arrangement: Arrangement) -> Score:
    served = cost = moves = 0.0
    for open_window in range(len(arrangement.served)):
        served += arrangement.scores[open_window, SERVED]
        cost += arrangement.scores[open_window, COST]
        moves += arrangement.scores[open_window, MOVES]
    return served, cost, moves
