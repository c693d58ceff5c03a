"""Simulated annealing over the steps of `ruin`. It keeps the best arrangement that it has seen."""

import math
from typing import NamedTuple

from app.allocation.compiled import Floats, Ints, compilable, compiled
from app.allocation.problem import DURATION, HOME, UNSERVED, Problem
from app.allocation.routes import NODE, Routes, retime
from app.allocation.ruin import Scratch, Style, below, recreate, ruin, uniform

# A score's fields.
SERVED, COST, MOVES = range(3)
Score = tuple[float, float, float]

# How often a step is centred on an unserved rental, if there is one.
_UNSERVED_SHARE = 0.5


class Arrangement(NamedTuple):
    order: Ints  # [stretch, position from 1]: a rental
    served: Ints  # [stretch]
    scores: Floats  # [stretch, field]


@compiled
def anneal(
    problem: Problem,
    routes: Routes,
    current: Arrangement,
    best: Arrangement,
    scratch: Scratch,
    style: Style,
    steps: int,
    progress: tuple[float, float],
    enough: int,
) -> None:
    """Runs one part of the cooling, which goes from 0 to 1, or until `enough` are served."""
    for stretch in range(len(routes.served)):
        scratch.changed[stretch] = True
    _go_back(problem, routes, scratch, current)
    for stretch in range(len(routes.served)):
        _set_score(current, stretch, _score(problem, routes, style, stretch))
    if best.scores[0, SERVED] < 0:
        _copy(current, best)
    score, best_score = _total(current), _total(best)
    fall = math.log(style.cold / style.hot)
    temperature = problem.typical_s * style.hot * math.exp(fall * progress[0])
    cooling = math.exp(fall * (progress[1] - progress[0]) / max(steps, 1))
    unserved_cost = problem.typical_s * style.unserved_cost
    for _ in range(steps):
        if best_score[SERVED] >= enough:
            break
        temperature *= cooling
        freed = ruin(problem, routes, style, scratch, _centre(routes, scratch))
        recreate(problem, routes, style, scratch, freed)
        served, cost, moves = score
        for stretch in range(len(routes.served)):
            if scratch.changed[stretch]:
                new = _score(problem, routes, style, stretch)
                served += new[SERVED] - current.scores[stretch, SERVED]
                cost += new[COST] - current.scores[stretch, COST]
                moves += new[MOVES] - current.scores[stretch, MOVES]
        worse_by = cost - score[COST] - unserved_cost * (served - score[SERVED])
        if moves > style.max_moves or worse_by > -temperature * math.log(1 - uniform(scratch)):
            _go_back(problem, routes, scratch, current)
            continue
        _keep(problem, routes, style, scratch, current)
        score = served, cost, moves
        if served > best_score[SERVED] or (
            served == best_score[SERVED] and cost < best_score[COST]
        ):
            _copy(current, best)
            best_score = score


@compilable
def _centre(routes: Routes, scratch: Scratch) -> int:
    """Picks the rental to work around, and notes which may go to any route."""
    unserved = 0
    for rental in range(len(routes.stretch_of)):
        scratch.was_served[rental] = routes.stretch_of[rental] != UNSERVED
        scratch.pool[unserved] = rental
        unserved += 1 - scratch.was_served[rental]
    centre = below(scratch, len(routes.stretch_of))
    if unserved and uniform(scratch) < _UNSERVED_SHARE:
        centre = scratch.pool[below(scratch, unserved)]
    scratch.was_served[centre] = True
    return centre


@compilable
def _score(problem: Problem, routes: Routes, style: Style, stretch: int) -> Score:
    slots, served = routes.slots, routes.served[stretch]
    drive_s = problem.drive_s[slots[stretch, 0, NODE], slots[stretch, 1, NODE]]
    duration_s = moves = 0
    for at in range(1, served + 1):
        rental = slots[stretch, at, NODE]
        drive_s += problem.drive_s[rental, slots[stretch, at + 1, NODE]]
        duration_s += problem.rentals[rental, DURATION]
        home = problem.rentals[rental, HOME]
        moves += (home != stretch) & (home != UNSERVED)
    cost = drive_s + style.duration_cost * duration_s + style.move_cost * problem.typical_s * moves
    return float(served), cost, float(moves)


@compilable
def _keep(
    problem: Problem, routes: Routes, style: Style, scratch: Scratch, current: Arrangement
) -> None:
    for stretch in range(len(routes.served)):
        if scratch.changed[stretch]:
            scratch.changed[stretch] = False
            current.served[stretch] = routes.served[stretch]
            for at in range(1, routes.served[stretch] + 1):
                current.order[stretch, at] = routes.slots[stretch, at, NODE]
            _set_score(current, stretch, _score(problem, routes, style, stretch))


@compilable
def _go_back(problem: Problem, routes: Routes, scratch: Scratch, current: Arrangement) -> None:
    for stretch in range(len(routes.served)):
        if scratch.changed[stretch]:
            for at in range(1, routes.served[stretch] + 1):
                routes.stretch_of[routes.slots[stretch, at, NODE]] = UNSERVED
    for stretch in range(len(routes.served)):
        if scratch.changed[stretch]:
            scratch.changed[stretch] = False
            routes.served[stretch] = current.served[stretch]
            for at in range(1, current.served[stretch] + 1):
                routes.slots[stretch, at, NODE] = current.order[stretch, at]
            retime(problem, routes, stretch)


@compilable
def _copy(source: Arrangement, target: Arrangement) -> None:
    for stretch in range(len(source.served)):
        target.served[stretch] = source.served[stretch]
        for at in range(1, source.served[stretch] + 1):
            target.order[stretch, at] = source.order[stretch, at]
        for field in range(3):
            target.scores[stretch, field] = source.scores[stretch, field]


@compilable
def _set_score(arrangement: Arrangement, stretch: int, score: Score) -> None:
    for field in range(3):
        arrangement.scores[stretch, field] = score[field]


@compilable
def _total(arrangement: Arrangement) -> Score:
    served = cost = moves = 0.0
    for stretch in range(len(arrangement.served)):
        served += arrangement.scores[stretch, SERVED]
        cost += arrangement.scores[stretch, COST]
        moves += arrangement.scores[stretch, MOVES]
    return served, cost, moves
