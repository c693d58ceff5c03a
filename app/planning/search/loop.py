"""The compiled loop of the search: ruin, recreate, and keep or discard the result."""

import math

from app.jit.decorators import Ints, Records, compilable, compiled, variable
from app.jit.rng import uniform
from app.planning.instance import NOBODY, Instance
from app.planning.search.recreate import recreate
from app.planning.search.ruin import exchange_tails, ruin
from app.planning.search.solution import copy_visits, fleet_size, is_waiting, link, refresh
from app.planning.search.timing import find_first_times

BEST, CURRENT, TRIAL = 0, 1, 2

# The share of steps in which two vehicles swap the rest of their routes.
TAIL_EXCHANGES = 0.15
# The last step's temperature, as a share of the first's.
COOLING = 0.03


@compiled
def lay_out(instance: Instance, visits: Records, times: Records, nodes: Ints) -> bool:
    """Set the routes from `nodes`, each start followed by its stops. Say whether they are valid."""
    first_start = 2 * instance.trips
    for node in range(len(visits)):
        start = node - node % 2
        visits[node]["start"] = start if node >= first_start else NOBODY
        visits[node]["next"] = start + 1
        visits[node]["previous"] = start
    for position in range(1, len(nodes)):
        if nodes[position] < first_start:
            link(visits, nodes[position - 1], nodes[position])
    valid = True
    for start in range(first_start, len(visits), 2):
        valid &= refresh(instance, visits, start)
    return valid and find_first_times(instance, visits, times, variable(NOBODY))


@compilable
def _score(instance: Instance, visits: Records, absences: Ints) -> tuple[int, int, int]:
    """The cost, how many trips wait, and how often those have waited before."""
    cost, waiting, absent = 0, 0, 0
    for pickup in range(0, 2 * instance.trips, 2):
        if is_waiting(instance, visits, pickup):
            cost += instance.nodes[pickup]["penalty"]
            waiting += 1
            absent += absences[pickup // 2]
    for end in range(2 * instance.trips + 1, len(visits), 2):
        cost += visits[end]["cost"]
    return cost, waiting, absent


@compiled
def ruin_and_recreate(
    instance: Instance,
    solutions: Records,
    times: Records,
    queue: Records,
    near: Ints,
    absences: Ints,
    rng: Ints,
    limit: int,
    steps: int,
    first_temperature: float,
) -> int:
    """Improve `solutions[BEST]`, going on from CURRENT. Return how many of its trips wait.

    With a temperature, this is simulated annealing on the cost. With 0, it seeks only to serve
    every trip, and trades trips that have often waited for trips that seldom have.
    """
    best, current, trial = solutions[BEST], solutions[CURRENT], solutions[TRIAL]
    best_cost, best_waiting, _ = _score(instance, best, absences)
    cost, waiting, absent = _score(instance, current, absences)
    every_route = variable(NOBODY)
    for step in range(steps):
        if first_temperature == 0 and best_waiting == 0:
            break
        copy_visits(current, trial)
        if step > 0:
            if uniform(rng) < TAIL_EXCHANGES:
                if not exchange_tails(instance, trial, rng):
                    continue
                valid = uniform(rng) < 0.5 or ruin(instance, trial, near, rng)
            else:
                valid = ruin(instance, trial, near, rng)
            if not valid or fleet_size(instance, trial) > limit:
                continue
            if instance.coupled and not find_first_times(instance, trial, times, every_route):
                continue
        recreate(instance, trial, times, queue, rng, limit, step == 0)
        new_cost, new_waiting, new_absent = _score(instance, trial, absences)
        if first_temperature == 0:
            accept = new_waiting < waiting or new_absent <= absent
        else:
            temperature = first_temperature * math.exp(math.log(COOLING) * step / steps)
            accept = new_cost - cost < -temperature * math.log(1.0 - uniform(rng))
        if new_cost < best_cost:
            copy_visits(trial, best)
            best_cost, best_waiting = new_cost, new_waiting
        if accept:
            current, trial = trial, current
            cost, waiting, absent = new_cost, new_waiting, new_absent
        if waiting:
            absent += waiting
            for trip in range(instance.trips):
                absences[trip] += is_waiting(instance, current, 2 * trip)
    copy_visits(current, solutions[CURRENT])
    return best_waiting
