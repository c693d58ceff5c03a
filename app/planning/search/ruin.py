"""The ruin half of a step: takes related trips out of their routes, or swaps two routes' ends.

It follows Christiaens and Vanden Berghe's slack induction by string removals.
"""

import numpy as np

from app.jit.decorators import Ints, Records, compilable
from app.jit.rng import below, uniform
from app.planning.instance import NOBODY, Instance
from app.planning.search.solution import is_waiting, refresh, unlink_trip

MOST_TRIPS = 15
LONGEST_STRING = 10
NEIGHBOURS = 64


def neighbours(instance: Instance) -> Ints:
    """Return, for each stop, the stops nearest to it in place and time."""
    stops = instance.nodes[: 2 * instance.trips]
    middle = (stops["earliest"] + stops["latest"]) // 2
    apart = instance.drive[stops["place"][:, None], stops["place"]]
    apart += np.abs(middle[:, None] - middle) // 2
    return np.ascontiguousarray(np.argsort(apart, kind="stable")[:, :NEIGHBOURS])


@compilable
def _remove_string(visits: Records, rng: Ints, node: int, length: int) -> int:
    """Remove the trips of up to `length` stops in a row around `node`. Returns how many."""
    start = visits[node]["start"]
    for _ in range(below(rng, length)):
        if visits[node]["previous"] != start:
            node = visits[node]["previous"]
    removed = 0
    for _ in range(length):
        if node == start + 1:
            break
        if visits[node]["start"] != NOBODY:
            unlink_trip(visits, node - node % 2)
            removed += 1
        # A removed stop still points onwards.
        node = visits[node]["next"]
    return removed


@compilable
def _pick_centre(instance: Instance, visits: Records, rng: Ints) -> int:
    """Any stop; half the time one that waits for a vehicle, if there is one."""
    centre = below(rng, 2 * instance.trips)
    if uniform(rng) < 0.5:
        seen = 0
        for pickup in range(0, 2 * instance.trips, 2):
            if is_waiting(instance, visits, pickup):
                seen += 1
                if below(rng, seen) == 0:
                    centre = pickup + centre % 2
    return centre


@compilable
def ruin(instance: Instance, visits: Records, near: Ints, rng: Ints) -> bool:
    """Remove strings of stops around a random one. Say whether the rest keep their time windows."""
    left = 1 + below(rng, min(MOST_TRIPS, instance.trips))
    longest = 1 + below(rng, LONGEST_STRING)
    once_a_route = uniform(rng) < 0.5
    for node in near[_pick_centre(instance, visits, rng)]:
        start = visits[node]["start"]
        # A start's rank is otherwise 0, so it marks the routes that have changed.
        if start != NOBODY and not (once_a_route and visits[start]["rank"]):
            visits[start]["rank"] = 1
            left -= _remove_string(visits, rng, node, 1 + below(rng, longest))
            if left <= 0:
                break
    valid = True
    for start in range(2 * instance.trips, len(visits), 2):
        if visits[start]["rank"]:
            visits[start]["rank"] = 0
            valid &= refresh(instance, visits, start)
    return valid


@compilable
def _last_empty(visits: Records, start: int, by: int) -> int:
    """The last node that the vehicle reaches by this time and leaves empty."""
    found, node = start, visits[start]["next"]
    while node != start + 1 and visits[node]["early"] <= by:
        if visits[node]["load"] == 0:
            found = node
        node = visits[node]["next"]
    return found


@compilable
def _attach(visits: Records, cut: int, first: int, last: int, old_end: int, end: int) -> None:
    if first == old_end:
        first, last = end, cut
    visits[cut]["next"] = first
    visits[first]["previous"] = cut
    visits[last]["next"] = end
    visits[end]["previous"] = last


@compilable
def exchange_tails(instance: Instance, visits: Records, rng: Ints) -> bool:
    """Let two vehicles swap the rest of their routes. Say whether both keep their time windows."""
    vehicles = len(visits) // 2 - instance.trips
    vehicle = below(rng, vehicles)
    one = 2 * (instance.trips + vehicle)
    other = 2 * (instance.trips + (vehicle + 1 + below(rng, vehicles - 1)) % vehicles)
    if one == other:
        return True
    by = instance.nodes[below(rng, 2 * instance.trips)]["earliest"] - below(rng, 2)
    one_cut, other_cut = _last_empty(visits, one, by), _last_empty(visits, other, by)
    one_first, one_last = visits[one_cut]["next"], visits[one + 1]["previous"]
    other_first, other_last = visits[other_cut]["next"], visits[other + 1]["previous"]
    _attach(visits, one_cut, other_first, other_last, other + 1, one + 1)
    _attach(visits, other_cut, one_first, one_last, one + 1, other + 1)
    return refresh(instance, visits, one) and refresh(instance, visits, other)
