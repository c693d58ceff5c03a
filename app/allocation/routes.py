"""The order of rentals in each stretch, with times cached so that a change is checked at once.

A route's first and last slots hold the stretch's own node. Every route is feasible at all times.
"""

from typing import NamedTuple

import numpy as np

from app.allocation.compiled import Ints, compilable, inlined
from app.allocation.feasibility import NEVER, fit
from app.allocation.problem import (
    BOOKED_START,
    DUE,
    DURATION,
    EARLIEST_START,
    FREE_FROM,
    HOME,
    LATEST_END,
    UNSERVED,
    Problem,
)
from app.allocation.road_clock import arrival, latest_departure

# A slot's node, the earliest that the vehicle is free after it, and the latest that it may start.
NODE, FREE, LATEST = range(3)


class Routes(NamedTuple):
    slots: Ints  # [stretch, position, field]
    served: Ints  # [stretch]: how many rentals
    stretch_of: Ints  # [rental]


def booked_order(problem: Problem) -> tuple[Ints, Ints]:
    """Each stretch's rentals as they are booked, from position 1, and how many there are."""
    homes, stretches = problem.rentals[:, HOME].tolist(), len(problem.stretches)
    order = np.zeros((stretches, len(homes) + 2), dtype=np.int64)
    served = [0] * stretches
    for rental in problem.rentals[:, BOOKED_START].argsort().tolist():
        if (home := homes[rental]) != UNSERVED:
            served[home] += 1
            order[home, served[home]] = rental
    return order, np.array(served, dtype=np.int64)


@compilable
def retime(problem: Problem, routes: Routes, stretch: int) -> None:
    """Brings the route's ends, its cached times and its rentals' stretch up to date."""
    rentals, slots, last = problem.rentals, routes.slots, routes.served[stretch] + 1
    slots[stretch, 0, NODE] = slots[stretch, last, NODE] = len(rentals) + stretch
    slots[stretch, 0, FREE] = problem.stretches[stretch, FREE_FROM]
    slots[stretch, last, LATEST] = problem.stretches[stretch, DUE]
    for at in range(1, last):
        rental = slots[stretch, at, NODE]
        drive_s = problem.drive_s[slots[stretch, at - 1, NODE], rental]
        there = arrival(problem.road, slots[stretch, at - 1, FREE], drive_s)
        start = max(there, rentals[rental, EARLIEST_START])
        slots[stretch, at, FREE] = start + rentals[rental, DURATION]
        routes.stretch_of[rental] = stretch
    for at in range(last - 1, 0, -1):
        rental = slots[stretch, at, NODE]
        drive_s = problem.drive_s[rental, slots[stretch, at + 1, NODE]]
        leaves = latest_departure(problem.road, slots[stretch, at + 1, LATEST], drive_s)
        end = min(leaves, rentals[rental, LATEST_END])
        slots[stretch, at, LATEST] = end - rentals[rental, DURATION]


@inlined
def first_gap(routes: Routes, stretch: int, end: int) -> int:
    """The first position whose next slot can wait until `end`, or else the last position."""
    low, high = 0, routes.served[stretch]
    while low < high:
        middle = (low + high) >> 1
        if routes.slots[stretch, middle + 1, LATEST] < end:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def cheapest_gap(problem: Problem, routes: Routes, stretch: int, rental: int) -> tuple[int, int]:
    """The least driving that the rental can add to the route, or `NEVER`, and after which slot."""
    slots, drive_s = routes.slots, problem.drive_s
    earliest = problem.rentals[rental, EARLIEST_START]
    duration_s, latest_end = problem.rentals[rental, DURATION], problem.rentals[rental, LATEST_END]
    least_s, cheapest = NEVER, 0
    for at in range(first_gap(routes, stretch, earliest + duration_s), routes.served[stretch] + 1):
        free_from, due = slots[stretch, at, FREE], slots[stretch, at + 1, LATEST]
        if free_from + duration_s > latest_end:
            break
        if free_from + duration_s > due:
            continue
        before, after = slots[stretch, at, NODE], slots[stretch, at + 1, NODE]
        approach_s, onward_s = drive_s[before, rental], drive_s[rental, after]
        _, overrun_s = fit(
            problem.road, free_from, approach_s, earliest, duration_s, latest_end, onward_s, due
        )
        if overrun_s == 0:
            added_s = approach_s + onward_s - drive_s[before, after]
            if added_s < least_s:
                least_s, cheapest = added_s, at
    return least_s, cheapest


@compilable
def insert(problem: Problem, routes: Routes, stretch: int, after: int, rental: int) -> None:
    for at in range(routes.served[stretch], after, -1):
        routes.slots[stretch, at + 1, NODE] = routes.slots[stretch, at, NODE]
    routes.slots[stretch, after + 1, NODE] = rental
    routes.served[stretch] += 1
    retime(problem, routes, stretch)


@compilable
def can_remove(problem: Problem, routes: Routes, stretch: int, first: int, count: int) -> bool:
    """The direct drive may be slower than the one by way of those rentals."""
    slots, before, after = routes.slots, first - 1, first + count
    drive_s = problem.drive_s[slots[stretch, before, NODE], slots[stretch, after, NODE]]
    latest: int = slots[stretch, after, LATEST]
    return arrival(problem.road, slots[stretch, before, FREE], drive_s) <= latest


@compilable
def remove(problem: Problem, routes: Routes, stretch: int, first: int, count: int) -> None:
    for at in range(first, first + count):
        routes.stretch_of[routes.slots[stretch, at, NODE]] = UNSERVED
    routes.served[stretch] -= count
    for at in range(first, routes.served[stretch] + 1):
        routes.slots[stretch, at, NODE] = routes.slots[stretch, at + count, NODE]
    retime(problem, routes, stretch)
