"""The order of rentals in each open window, with times cached so that a change is quick to check.

A route's first and last slots hold the open window's own node. Every route is always feasible.
"""

from typing import NamedTuple

import numpy as np

from app.allocation.feasibility import INFEASIBLE, fit
from app.allocation.search.problem import (
    BOOKED_IN,
    BOOKED_START,
    DUE,
    DURATION,
    EARLIEST_START,
    FREE_FROM,
    LATEST_END,
    UNSERVED,
    Problem,
)
from app.jit.decorators import Ints, compilable, inlined
from app.jit.traffic import arrival, latest_departure

# A slot's node, the earliest that the vehicle is free after it, and the latest that it may start.
NODE, FREE, LATEST = range(3)


class Solution(NamedTuple):
    """The routes that the search is working on."""

    slots: Ints  # [open window, position, field]
    served: Ints  # [open window]: how many rentals
    open_window_of: Ints  # [rental]


def booked_order(problem: Problem) -> tuple[Ints, Ints]:
    """Return each open window's rentals as booked, from position 1, and how many it has."""
    windows_booked, open_windows = problem.rentals[:, BOOKED_IN].tolist(), len(problem.open_windows)
    order = np.zeros((open_windows, len(windows_booked) + 2), dtype=np.int64)
    served = [0] * open_windows
    for rental in problem.rentals[:, BOOKED_START].argsort().tolist():
        if (booked_in := windows_booked[rental]) != UNSERVED:
            served[booked_in] += 1
            order[booked_in, served[booked_in]] = rental
    return order, np.array(served, dtype=np.int64)


@compilable
def retime(problem: Problem, solution: Solution, open_window: int) -> None:
    """Bring a route's ends, its cached times and `open_window_of` up to date after a change."""
    rentals, slots, last = problem.rentals, solution.slots, solution.served[open_window] + 1
    slots[open_window, 0, NODE] = slots[open_window, last, NODE] = len(rentals) + open_window
    slots[open_window, 0, FREE] = problem.open_windows[open_window, FREE_FROM]
    slots[open_window, last, LATEST] = problem.open_windows[open_window, DUE]
    for at in range(1, last):
        rental = slots[open_window, at, NODE]
        drive_s = problem.drive_s[slots[open_window, at - 1, NODE], rental]
        there = arrival(problem.road, slots[open_window, at - 1, FREE], drive_s)
        start = max(there, rentals[rental, EARLIEST_START])
        slots[open_window, at, FREE] = start + rentals[rental, DURATION]
        solution.open_window_of[rental] = open_window
    for at in range(last - 1, 0, -1):
        rental = slots[open_window, at, NODE]
        drive_s = problem.drive_s[rental, slots[open_window, at + 1, NODE]]
        leaves = latest_departure(problem.road, slots[open_window, at + 1, LATEST], drive_s)
        end = min(leaves, rentals[rental, LATEST_END])
        slots[open_window, at, LATEST] = end - rentals[rental, DURATION]


@inlined
def first_gap(solution: Solution, open_window: int, end: int) -> int:
    """Return the first position whose next slot can wait until `end`, or else the last position."""
    low, high = 0, solution.served[open_window]
    while low < high:
        middle = (low + high) >> 1
        if solution.slots[open_window, middle + 1, LATEST] < end:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def cheapest_gap(
    problem: Problem, solution: Solution, open_window: int, rental: int
) -> tuple[int, int]:
    """Return the least driving that a rental adds to a route, and the slot that it would follow.

    The driving is `INFEASIBLE` if the rental fits nowhere in the route.
    """
    slots, drive_s = solution.slots, problem.drive_s
    earliest = problem.rentals[rental, EARLIEST_START]
    duration_s, latest_end = problem.rentals[rental, DURATION], problem.rentals[rental, LATEST_END]
    least_s, cheapest = INFEASIBLE, 0
    for at in range(
        first_gap(solution, open_window, earliest + duration_s), solution.served[open_window] + 1
    ):
        free_from, due = slots[open_window, at, FREE], slots[open_window, at + 1, LATEST]
        if free_from + duration_s > latest_end:
            break
        if free_from + duration_s > due:
            continue
        before, after = slots[open_window, at, NODE], slots[open_window, at + 1, NODE]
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
def insert(problem: Problem, solution: Solution, open_window: int, after: int, rental: int) -> None:
    """Put a rental into a route, after a slot where it is known to fit."""
    for at in range(solution.served[open_window], after, -1):
        solution.slots[open_window, at + 1, NODE] = solution.slots[open_window, at, NODE]
    solution.slots[open_window, after + 1, NODE] = rental
    solution.served[open_window] += 1
    retime(problem, solution, open_window)


@compilable
def can_remove(
    problem: Problem, solution: Solution, open_window: int, first: int, count: int
) -> bool:
    """Say whether a route stays on time without `count` rentals from position `first`.

    It may not, as the direct drive can be slower than the one by way of those rentals.
    """
    slots, before, after = solution.slots, first - 1, first + count
    drive_s = problem.drive_s[slots[open_window, before, NODE], slots[open_window, after, NODE]]
    latest: int = slots[open_window, after, LATEST]
    return arrival(problem.road, slots[open_window, before, FREE], drive_s) <= latest


@compilable
def remove(problem: Problem, solution: Solution, open_window: int, first: int, count: int) -> None:
    """Take `count` rentals out of a route, from position `first`."""
    for at in range(first, first + count):
        solution.open_window_of[solution.slots[open_window, at, NODE]] = UNSERVED
    solution.served[open_window] -= count
    for at in range(first, solution.served[open_window] + 1):
        solution.slots[open_window, at, NODE] = solution.slots[open_window, at + count, NODE]
    retime(problem, solution, open_window)
