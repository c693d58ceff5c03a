"""One step of the search: take out rentals that lie close together, and put rentals back in.

This follows Christiaens and Vanden Berghe's slack induction by string removals.
"""

from typing import NamedTuple

from app.allocation.feasibility import INFEASIBLE
from app.allocation.search.problem import (
    BOOKED_IN,
    DUE,
    DURATION,
    EARLIEST_START,
    FREE_FROM,
    LATEST_END,
    UNSERVED,
    Problem,
)
from app.allocation.search.solution import (
    FREE,
    LATEST,
    NODE,
    Solution,
    can_remove,
    cheapest_gap,
    first_gap,
    insert,
    remove,
)
from app.jit.decorators import Floats, Ints, compilable, inlined
from app.jit.rng import below, uniform

ANY_MOVES = 2**31

# How often the cheapest route so far is passed over, which varies the result.
_BLINK = 0.01


class SearchParams(NamedTuple):
    """The settings of a search. Costs and temperatures are multiples of a typical drive.

    One step ruins up to `most_routes` routes, and takes up to `longest_string` rentals in a row
    from each. The temperature falls from `hot` to `cold`.
    """

    most_routes: int
    longest_string: int
    unserved_cost: float
    hot: float
    cold: float
    # A move is a booked rental that ends up in another open window.
    move_cost: float = 0.0
    max_moves: int = ANY_MOVES
    # What a second of a served rental costs, in seconds of empty driving.
    duration_cost: float = 0.0


class Scratch(NamedTuple):
    """Working arrays for one step, made once, as compiled code does not allocate."""

    rng: Ints  # the generator's state
    changed: Ints  # [open window]: whether this step has changed it
    nearness: Floats  # [open window]
    pool: Ints  # the rentals to put back
    priority: Floats  # [position in the pool]
    was_served: Ints  # [rental]: whether it was, before this step


@compilable
def ruin(
    problem: Problem, solution: Solution, params: SearchParams, scratch: Scratch, centre: int
) -> tuple[int, int]:
    """Take a string of rentals out of a few routes near `centre`. Return the span of time freed."""
    rentals, slots, nearness = problem.rentals, solution.slots, scratch.nearness
    slack_s = rentals[centre, LATEST_END] - rentals[centre, EARLIEST_START]
    slack_s -= rentals[centre, DURATION]
    end = rentals[centre, LATEST_END] - below(scratch.rng, slack_s + 1)
    for open_window in range(len(nearness)):
        nearness[open_window] = INFEASIBLE
        if _may_take(problem, open_window, centre):
            at = first_gap(solution, open_window, end)
            drive_s = problem.drive_s[slots[open_window, at, NODE], centre]
            drive_s += problem.drive_s[centre, slots[open_window, at + 1, NODE]]
            nearness[open_window] = (drive_s + 1) * uniform(scratch.rng)
    if solution.open_window_of[centre] != UNSERVED:
        nearness[solution.open_window_of[centre]] = -1
    freed_from, freed_to = rentals[centre, EARLIEST_START], rentals[centre, LATEST_END]
    for _ in range(1 + below(scratch.rng, params.most_routes)):
        open_window = _least(nearness, len(nearness))
        if nearness[open_window] == INFEASIBLE:
            break
        nearness[open_window] = INFEASIBLE
        scratch.changed[open_window] = True
        served = solution.served[open_window]
        count = min(served, 1 + below(scratch.rng, params.longest_string))
        first = first_gap(solution, open_window, end) + 1 - below(scratch.rng, count + 1)
        first = max(1, min(first, served - count + 1))
        if can_remove(problem, solution, open_window, first, count):
            remove(problem, solution, open_window, first, count)
            freed_from = min(freed_from, slots[open_window, first - 1, FREE])
            freed_to = max(freed_to, slots[open_window, first, LATEST])
    return freed_from, freed_to


@compilable
def recreate(
    problem: Problem,
    solution: Solution,
    params: SearchParams,
    scratch: Scratch,
    freed: tuple[int, int],
) -> None:
    """Put each unserved rental of the freed span where it costs least, if it fits anywhere."""
    pool, priority = scratch.pool, scratch.priority
    for left in range(_fill_pool(problem, solution, scratch, freed), 0, -1):
        at = _least(priority, left)
        rental = pool[at]
        pool[at], priority[at] = pool[left - 1], priority[left - 1]
        booked_in = problem.rentals[rental, BOOKED_IN]
        least, chosen, chosen_gap = float(INFEASIBLE), UNSERVED, 0
        for open_window in range(len(solution.served)):
            # One that was already unserved has been tried in the routes that are as they were.
            is_new = scratch.was_served[rental] or scratch.changed[open_window]
            if not is_new or not _may_take(problem, open_window, rental):
                continue
            added_s, gap = cheapest_gap(problem, solution, open_window, rental)
            cost = added_s + params.move_cost * problem.typical_s * (open_window != booked_in)
            if cost < least and uniform(scratch.rng) > _BLINK:
                least, chosen, chosen_gap = cost, open_window, gap
        if chosen != UNSERVED:
            insert(problem, solution, chosen, chosen_gap, rental)
            scratch.changed[chosen] = True


@compilable
def _fill_pool(
    problem: Problem, solution: Solution, scratch: Scratch, freed: tuple[int, int]
) -> int:
    """Lists the rentals to try, in one of several orders, and returns how many."""
    rentals, count, way = problem.rentals, 0, below(scratch.rng, 5)
    for rental in range(len(rentals)):
        if solution.open_window_of[rental] != UNSERVED:
            continue
        earliest, duration_s = rentals[rental, EARLIEST_START], rentals[rental, DURATION]
        latest_end = rentals[rental, LATEST_END]
        if earliest + duration_s > freed[1] or latest_end - duration_s < freed[0]:
            continue
        priority = uniform(scratch.rng)
        if way == 0:
            priority = earliest + duration_s * priority
        elif way == 1:
            priority = duration_s * (1 + priority)
        elif way == 2:
            priority -= scratch.was_served[rental]
        elif way == 3:
            priority = duration_s * priority - latest_end
        scratch.pool[count], scratch.priority[count] = rental, priority
        count += 1
    return count


@inlined
def _may_take(problem: Problem, open_window: int, rental: int) -> bool:
    rentals, open_windows = problem.rentals, problem.open_windows
    duration_s = rentals[rental, DURATION]
    may: bool = (
        (open_windows[open_window, FREE_FROM] + duration_s <= rentals[rental, LATEST_END])
        & (rentals[rental, EARLIEST_START] + duration_s <= open_windows[open_window, DUE])
        & problem.suits[rental, open_window]
    )
    return may


@compilable
def _least(values: Floats, count: int) -> int:
    least = 0
    for at in range(1, count):
        if values[at] < values[least]:
            least = at
    return least
