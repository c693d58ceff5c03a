"""The compiled loop of the search: ruin, recreate, and keep or discard the result."""

import math
from typing import NamedTuple

from app.jit.decorators import Ints, Records, compilable, compiled, variable
from app.jit.rng import below, uniform
from app.planning.instance import NO_LIMIT, NOBODY, Instance
from app.planning.search.recreate import BY_TIME, ORDERS, insert, sort_queue
from app.planning.search.ruin import exchange_tails_at, ruin
from app.planning.search.solution import copy_visits, fleet_size, is_idle, link, refresh, total_cost
from app.planning.search.timing import find_first_times
from app.planning.search.workspace import Workspace

BEST, CURRENT, TRIAL = 0, 1, 2

# The share of steps in which two vehicles swap the rest of their routes.
TAIL_EXCHANGES = 0.15
# Overlooking a place now and then keeps the search from rebuilding what it has just ruined.
BLINK = 0.02
# A step tries to serve at most this many of the trips that wait.
MOST_WAITING = 6


class Schedule(NamedTuple):
    """What one run of the loop does. Temperatures and prices are in seconds of driving.

    A trip that waits is charged `price`, and `rise` more for each step that it has ever waited, but
    no more than its penalty. So a trip that is hard to serve comes to push out easier ones.
    """

    limit: int
    steps: int
    first_temperature: float
    last_temperature: float
    price: float
    rise: float
    # Whether to stop as soon as no trip waits.
    only_to_serve: bool
    # Steps that are not centred on a waiting trip are centred on one in this range.
    first_trip: int
    stop_trip: int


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
def _list_waiting(instance: Instance, visits: Records, waiting: Ints) -> tuple[int, int]:
    """List the pick-ups of the trips that wait. Returns their count, and the solution's cost."""
    count, cost = 0, total_cost(instance, visits)
    for pickup in range(0, 2 * instance.trips, 2):
        if visits[pickup]["start"] == NOBODY and instance.nodes[pickup]["penalty"] > 0:
            waiting[count] = pickup
            cost += instance.nodes[pickup]["penalty"]
            count += 1
    return count, cost


@compilable
def _price(instance: Instance, work: Workspace, schedule: Schedule, pickup: int) -> int:
    price = schedule.price + schedule.rise * work.absences[pickup // 2]
    return int(min(price, instance.nodes[pickup]["penalty"]))


@compilable
def _queue_waiting(
    instance: Instance, work: Workspace, schedule: Schedule, waiting: int, count: int
) -> int:
    """Queue `count` waiting trips, which move to the end of their list. Returns their price."""
    pickups, first, price = work.waiting, waiting - count, 0
    for last in range(waiting - 1, first - 1, -1):
        drawn = below(work.rng, last + 1) if first else last
        pickups[drawn], pickups[last] = pickups[last], pickups[drawn]
        work.queue[last - first]["pickup"] = pickups[last]
        work.absences[pickups[last] // 2] += 1
        price += _price(instance, work, schedule, pickups[last])
    return price


@compilable
def _charged(instance: Instance, visits: Records, schedule: Schedule) -> int:
    """The cost of the routes. If prices rise, vehicles are free, lest trips wait to save one."""
    cost = total_cost(instance, visits)
    if schedule.rise:
        for start in range(2 * instance.trips, len(visits), 2):
            cost -= 0 if is_idle(visits, start) else instance.nodes[start]["penalty"]
    return cost


@compilable
def _take_apart(
    instance: Instance, visits: Records, work: Workspace, schedule: Schedule, waiting: int
) -> int:
    """Ruin the routes around one stop. Returns how many trips are queued, or -1 if it fails."""
    rng = work.rng
    centre = 2 * (schedule.first_trip + below(rng, schedule.stop_trip - schedule.first_trip))
    if waiting and uniform(rng) < 0.5:
        centre = work.queue[below(rng, waiting)]["pickup"]
    centre += uniform(rng) < 0.5
    swaps = uniform(rng) < TAIL_EXCHANGES
    if swaps and not exchange_tails_at(instance, visits, rng, centre):
        return -1
    if not swaps or uniform(rng) < 0.5:
        waiting = ruin(instance, visits, work, centre, waiting)
    return waiting


@compilable
def _put_back(
    instance: Instance,
    visits: Records,
    work: Workspace,
    schedule: Schedule,
    count: int,
    allowed: int,
    plain: bool,
) -> int:
    """Insert the queued trips. Returns how many still wait, which are left first in the queue.

    It gives up with -1 once the cost, with the prices of those that wait, passes `allowed`. If
    `plain`, nothing is random.
    """
    spare = schedule.limit - fleet_size(instance, visits)
    charged = _charged(instance, visits, schedule)
    allowed -= charged
    if spare < 0 and not plain:
        return -1
    sort_queue(instance, work, count, BY_TIME if plain else below(work.rng, variable(ORDERS)))
    blink, waiting = 0.0 if plain else BLINK, 0
    for position in range(count):
        pickup = work.queue[position]["pickup"]
        to_beat = NO_LIMIT if spare > 0 else min(allowed + 1, NO_LIMIT)
        cost = insert(instance, visits, work, pickup, spare > 0, to_beat, blink)
        if visits[pickup]["start"] == NOBODY:
            allowed -= _price(instance, work, schedule, pickup)
            work.queue[waiting]["pickup"] = pickup
            waiting += 1
            cost = 0
        elif spare > 0:
            spare = schedule.limit - fleet_size(instance, visits)
            cost = _charged(instance, visits, schedule) - charged
        allowed, charged = allowed - cost, charged + cost
        if allowed < 0:
            break
    return waiting if allowed >= 0 else -1


@compiled
def ruin_and_recreate(
    instance: Instance, solutions: Records, work: Workspace, schedule: Schedule
) -> int:
    """Improve `solutions[BEST]` by simulated annealing from CURRENT. Return the steps taken.

    The first step only inserts the trips that wait.
    """
    best, current, trial = solutions[BEST], solutions[CURRENT], solutions[TRIAL]
    best_waiting, best_cost = _list_waiting(instance, best, work.waiting)
    waiting, _ = _list_waiting(instance, current, work.waiting)
    cooling = math.log(schedule.last_temperature / schedule.first_temperature) / schedule.steps
    step = 0
    while step < schedule.steps and (best_waiting or not schedule.only_to_serve):
        temperature = schedule.first_temperature * math.exp(cooling * step)
        allowed = _charged(instance, current, schedule)
        allowed -= int(temperature * math.log(1 - uniform(work.rng)))
        step += 1
        count = waiting if step == 1 else min(waiting, MOST_WAITING)
        passed_over = waiting - count
        allowed += _queue_waiting(instance, work, schedule, waiting, count)
        copy_visits(current, trial)
        if step == 1:
            allowed = NO_LIMIT * 2**10
        else:
            count = _take_apart(instance, trial, work, schedule, count)
        if count >= 0:
            count = _put_back(instance, trial, work, schedule, count, allowed, step == 1)
        if count < 0:
            continue
        # Even a removal can break a rule that only exact times show.
        if instance.coupled and not find_first_times(instance, trial, work.times, variable(NOBODY)):
            continue
        current, trial, waiting = trial, current, passed_over + count
        cost = total_cost(instance, current)
        for position in range(waiting):
            if position >= passed_over:
                work.waiting[position] = work.queue[position - passed_over]["pickup"]
            cost += instance.nodes[work.waiting[position]]["penalty"]
        if cost < best_cost:
            copy_visits(current, best)
            best_cost, best_waiting = cost, waiting
    copy_visits(current, solutions[CURRENT])
    return step
