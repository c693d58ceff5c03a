"""The ruin half of a step: takes related trips out of their routes, or swaps two routes' ends.

It follows Christiaens and Vanden Berghe's slack induction by string removals.
"""

from app.jit.decorators import Ints, Records, compilable, variable
from app.jit.rng import below, uniform
from app.planning.instance import NOBODY, TIED_SPAN_COST, Instance
from app.planning.search.solution import refresh, unlink_trip
from app.planning.search.workspace import Workspace

MOST_TRIPS = 15
LONGEST_STRING = 10


@compilable
def _list_neighbours(instance: Instance, near: Records, centre: int) -> None:
    """Fill `near` with the stops nearest to this one in place and time, the nearest first."""
    nodes, count = instance.nodes, 0
    middle = nodes[centre]["earliest"] + nodes[centre]["latest"]
    for node in range(2 * instance.trips):
        apart = instance.drive[nodes[centre]["place"], nodes[node]["place"]]
        apart += abs(nodes[node]["earliest"] + nodes[node]["latest"] - middle) // 4
        if count < len(near):
            count += 1
        elif apart >= near[count - 1]["apart"]:
            continue
        position = count - 1
        while position > 0 and near[position - 1]["apart"] > apart:
            near[position] = near[position - 1]
            position -= 1
        near[position]["node"], near[position]["apart"] = node, apart


@compilable
def _remove_string(
    nodes: Records, visits: Records, work: Workspace, count: int, node: int, length: int
) -> int:
    """Queue the trips of up to `length` stops in a row around `node`. Returns the new count."""
    start = visits[node]["start"]
    for _ in range(below(work.rng, length)):
        if visits[node]["previous"] != start:
            node = visits[node]["previous"]
    for _ in range(length):
        if node == start + 1:
            break
        pickup = node - node % 2
        if visits[node]["start"] != NOBODY and nodes[pickup]["penalty"] != TIED_SPAN_COST:
            work.queue[count]["pickup"] = pickup
            unlink_trip(visits, pickup)
            count += 1
        # A removed stop still points onwards.
        node = visits[node]["next"]
    return count


@compilable
def ruin(instance: Instance, visits: Records, work: Workspace, centre: int, count: int) -> int:
    """Remove strings of stops around `centre`, and add their trips to the `count` in the queue.

    It returns the new count, or -1 if what is left of a route misses a time window.
    """
    rng, near = work.rng, work.near[centre]
    # A list is made when it is first needed. Until then it names one stop over and over.
    if near[0]["node"] == near[1]["node"]:
        _list_neighbours(instance, near, centre)
    enough = count + 1 + below(rng, min(MOST_TRIPS, instance.trips))
    longest = 1 + below(rng, variable(LONGEST_STRING))
    once_a_route = uniform(rng) < 0.5
    for position in range(len(near)):
        node = near[position]["node"]
        start = visits[node]["start"]
        # A start's cost is otherwise 0, so it marks the routes that have changed.
        if start != NOBODY and not (once_a_route and visits[start]["cost"]):
            visits[start]["cost"] = 1
            length = 1 + below(rng, longest)
            count = _remove_string(instance.nodes, visits, work, count, node, length)
            if count >= enough:
                break
    valid = True
    for start in range(2 * instance.trips, len(visits), 2):
        if visits[start]["cost"]:
            visits[start]["cost"] = 0
            valid &= refresh(instance, visits, start)
    return count if valid else -1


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
    return exchange_tails_at(instance, visits, rng, below(rng, 2 * instance.trips))


@compilable
def exchange_tails_at(instance: Instance, visits: Records, rng: Ints, node: int) -> bool:
    """Do `exchange_tails` at the time of a stop, between its vehicle and any other."""
    vehicles = len(visits) // 2 - instance.trips
    one, by = visits[node]["start"], visits[node]["early"]
    if one == NOBODY:
        one, by = 2 * (instance.trips + below(rng, vehicles)), instance.nodes[node]["earliest"]
    shift = 1 + below(rng, vehicles - 1)
    other = 2 * (instance.trips + (one // 2 - instance.trips + shift) % vehicles)
    if one == other:
        return True
    by -= below(rng, 2)
    one_cut, other_cut = _last_empty(visits, one, by), _last_empty(visits, other, by)
    one_first, one_last = visits[one_cut]["next"], visits[one + 1]["previous"]
    other_first, other_last = visits[other_cut]["next"], visits[other + 1]["previous"]
    _attach(visits, one_cut, other_first, other_last, other + 1, one + 1)
    _attach(visits, other_cut, one_first, one_last, one + 1, other + 1)
    return refresh(instance, visits, one) and refresh(instance, visits, other)
