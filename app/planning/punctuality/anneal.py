"""The compiled loop: simulated annealing on driving, lateness and missed wishes together."""

import math
from typing import NamedTuple

from app.jit.decorators import Ints, Records, compilable, compiled, variable
from app.jit.rng import uniform
from app.planning.instance import NOBODY, Instance
from app.planning.punctuality.moves import put_back, take_out
from app.planning.punctuality.route_cost import Model, route_cost
from app.planning.search.ruin import exchange_tails
from app.planning.search.solution import copy_visits
from app.planning.search.timing import find_first_times

# The last step's temperature, as a share of the first's.
_COOLING = 0.03


class Stretch(NamedTuple):
    """The steps from `first` up to `stop`, of an anneal that has `steps` in all."""

    first: int
    stop: int
    steps: int


@compilable
def _total_cost(
    instance: Instance, visits: Records, current: Records, times: Records, model: Model, exact: bool
) -> float:
    """The cost of all routes, which each start remembers. Infinite if they have no exact times.

    A route that is as in `current` has the cost that was kept for it, unless times are coupled.
    """
    if exact and not find_first_times(instance, visits, times, variable(NOBODY)):
        return math.inf
    risks, starts = model.risks, range(2 * instance.trips, len(visits), 2)
    for start in starts:
        risks[start]["cost"] = math.nan if instance.coupled else risks[start]["kept"]
    for node in range(len(visits)):
        if visits[node]["next"] != current[node]["next"] and visits[node]["start"] != NOBODY:
            risks[visits[node]["start"]]["cost"] = math.nan
    total = 0.0
    for start in starts:
        if math.isnan(risks[start]["cost"]):
            risks[start]["cost"] = route_cost(instance, visits, times, model, start, exact)
        total += risks[start]["cost"]
    return total


@compilable
def _keep_costs(instance: Instance, risks: Records) -> None:
    for start in range(2 * instance.trips, len(risks), 2):
        risks[start]["kept"] = risks[start]["cost"]


@compiled
def anneal(
    instance: Instance,
    best: Records,
    spare: Records,
    times: Records,
    model: Model,
    places: Records,
    taken: Ints,
    rng: Ints,
    stretch: Stretch,
    best_cost: float,
    first_temperature: float,
    tail_exchanges: float,
) -> float:
    """Improve the valid routes in `best`, which go on serving the same trips. Returns their cost.

    `spare` has room for two more solutions. In the share `tail_exchanges` of the steps, two
    vehicles first swap the rest of their routes. `best_cost` is infinite for the first stretch.
    A later one goes on from the `spare` and the cost that the one before it left.
    """
    current, trial, steps = spare[0], spare[1], stretch.steps
    if stretch.first == 0:
        copy_visits(best, current)
    for start in range(2 * instance.trips, len(best), 2):
        model.risks[start]["kept"] = math.nan
    cost = _total_cost(instance, current, current, times, model, instance.coupled)
    best_cost = min(best_cost, cost)
    _keep_costs(instance, model.risks)
    for step in range(stretch.first, stretch.stop):
        copy_visits(current, trial)
        swaps = uniform(rng) < tail_exchanges
        if swaps and not exchange_tails(instance, trial, rng):
            continue
        waiting = 0
        if not swaps or uniform(rng) < 0.5:
            waiting = take_out(instance, trial, model.risks, rng, taken)
        if waiting > 0:
            _total_cost(instance, trial, current, times, model, variable(0) > 0)
        while waiting > 0:
            if not put_back(instance, trial, times, model, rng, taken[waiting - 1], places):
                break
            waiting -= 1
        if waiting:
            continue
        new_cost = _total_cost(instance, trial, current, times, model, instance.coupled)
        temperature = first_temperature * math.exp(math.log(_COOLING) * step / steps)
        if new_cost - cost < -temperature * math.log(1.0 - uniform(rng)):
            current, trial, cost = trial, current, new_cost
            _keep_costs(instance, model.risks)
            if cost < best_cost - 0.5:
                copy_visits(current, best)
                best_cost = cost
    copy_visits(current, spare[0])
    return best_cost
