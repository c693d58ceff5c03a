"""The recreate half of a step: gives each waiting trip its cheapest place in the routes."""

from app.domain.travel import IMPOSSIBLE_S
from app.jit.decorators import Records, compilable, inlined
from app.jit.rng import below, uniform
from app.planning.instance import MOVE_COST, NOBODY, Instance
from app.planning.search.solution import is_idle, link, refresh_around, unlink_trip
from app.planning.search.timing import find_first_times
from app.planning.search.workspace import Workspace

# The orders in which trips are put back. Higher numbers are random orders, of which the last few
# favour the trips that have often waited.
BY_TIME, _BY_DEADLINE, _LONGEST_FIRST, _TIGHTEST_FIRST = range(4)
_HARDEST_FIRST, ORDERS = 9, 11


@compilable
def _place(visits: Records, pickup: int, pickup_after: int, dropoff_after: int) -> None:
    link(visits, pickup_after, pickup)
    link(visits, dropoff_after, pickup + 1)


@inlined
def _first_not_before(visits: Records, work: Workspace, start: int, at: int) -> int:
    """The first node of a route that may be reached as late as `at`, or else its end.

    A step's trips are close in time, so the walk is short from where the last one ended.
    """
    node = work.cursors[start]
    if node == start or visits[node]["start"] != start:
        node = visits[start]["next"]
    while visits[node]["previous"] != start and visits[visits[node]["previous"]]["late"] >= at:
        node = visits[node]["previous"]
    while node != start + 1 and visits[node]["late"] < at:
        node = visits[node]["next"]
    work.cursors[start] = node
    return int(node)


@inlined
def _cheapest_in_route(
    instance: Instance,
    visits: Records,
    work: Workspace,
    pickup: int,
    start: int,
    to_beat: int,
    blink: float,
    careful: bool,
) -> tuple[int, int, int]:
    """The added driving, and the nodes that the two stops would follow (NOBODY if none).

    Places are judged on the road clock's windows and the seats; if `careful`, on exact times too.
    """
    nodes, drive = instance.nodes, instance.drive
    board, alight = nodes[pickup], nodes[pickup + 1]
    origin, destination = board["place"], alight["place"]
    room = max(nodes[start]["seats"] - board["load"], 0)
    deadline = alight["latest"]
    last_call = min(board["latest"], deadline - board["service"] - drive[origin, destination])
    best = (to_beat, NOBODY, NOBODY)
    after = visits[_first_not_before(visits, work, start, board["earliest"])]["previous"]
    while after != start + 1 and visits[after]["early"] <= last_call:
        before, after = after, visits[after]["next"]
        approach = drive[nodes[before]["place"], origin]
        at = max(visits[before]["early"] + nodes[before]["service"] + approach, board["earliest"])
        leg = drive[origin, nodes[after]["place"]]
        detour = approach + leg - visits[before]["leg"]
        is_dear = (detour >= best[0]) & (after != start + 1)
        if (at > last_call) | (visits[before]["load"] > room) | is_dear:
            continue
        last, following, riding = pickup, after, 0
        while at <= deadline and riding <= board["ride"]:
            here, there, onward = nodes[last], nodes[following], visits[following]
            leaves = at + here["service"]
            to_door, from_door = (
                drive[here["place"], destination],
                drive[destination, there["place"]],
            )
            arrives = max(leaves + to_door, alight["earliest"])
            cost = detour + to_door + from_door - leg
            if (
                (cost < best[0])
                & (arrives <= deadline)
                & (arrives + alight["service"] + from_door <= onward["late"])
                & (riding + to_door <= board["ride"])
            ) and uniform(work.rng) >= blink:
                valid = True
                if careful:
                    _place(visits, pickup, before, last)
                    valid = find_first_times(instance, visits, work.times, start)
                    unlink_trip(visits, pickup)
                if valid:
                    best = (cost, before, last)
            at = max(leaves + leg, there["earliest"])
            if (following == start + 1) | (onward["load"] > room) | (at > onward["late"]):
                break
            riding += leg + there["service"]
            last, following, leg = following, onward["next"], onward["leg"]
    return best


@compilable
def _are_alike(nodes: Records, start: int, other: int) -> bool:
    return bool(
        nodes[start]["place"] == nodes[other]["place"]
        and nodes[start]["opens"] == nodes[other]["opens"]
        and nodes[start]["penalty"] == nodes[other]["penalty"]
        and nodes[start]["seats"] == nodes[other]["seats"]
        and nodes[start]["features"] == nodes[other]["features"]
        and nodes[start + 1]["closes"] == nodes[other + 1]["closes"]
    )


@compilable
def insert(
    instance: Instance,
    visits: Records,
    work: Workspace,
    pickup: int,
    may_add: bool,
    to_beat: int,
    blink: float,
) -> int:
    """Give a trip its cheapest place, and return the added cost, or `to_beat` if none is cheaper.

    The fleet grows only if `may_add`. Each place is overlooked with the chance `blink`.
    """
    nodes = instance.nodes
    usual = nodes[pickup]["slot"]
    # Exact times are slow to find, so at first they are found for the winner only.
    for attempt in range(2):
        best_cost, pickup_after, dropoff_after = to_beat, NOBODY, NOBODY
        last_idle = NOBODY
        for start in range(2 * instance.trips, len(visits), 2):
            if nodes[pickup]["needs"] & ~nodes[start]["features"]:
                continue
            fixed = MOVE_COST if usual != NOBODY and usual != nodes[start]["slot"] else 0
            if is_idle(visits, start):
                if not (may_add or nodes[start]["kept"]):
                    continue
                if usual == NOBODY and last_idle != NOBODY and _are_alike(nodes, start, last_idle):
                    continue
                last_idle = start
                fixed += nodes[start]["penalty"]
            if visits[start]["leg"] >= IMPOSSIBLE_S:
                # An idle vehicle's drive to its end counts only if it can be driven.
                fixed += visits[start]["leg"]
            cost, first, second = _cheapest_in_route(
                instance, visits, work, pickup, start, best_cost - fixed, blink, attempt > 0
            )
            if first != NOBODY:
                best_cost, pickup_after, dropoff_after = cost + fixed, first, second
        if pickup_after == NOBODY:
            break
        _place(visits, pickup, pickup_after, dropoff_after)
        start = visits[pickup]["start"]
        if not instance.coupled or find_first_times(instance, visits, work.times, start):
            refresh_around(instance, visits, pickup)
            visits[start + 1]["cost"] += best_cost
            return best_cost
        unlink_trip(visits, pickup)
    return to_beat


@compilable
def _sort_key(instance: Instance, work: Workspace, pickup: int, order: int) -> int:
    board, alight = instance.nodes[pickup], instance.nodes[pickup + 1]
    direct = instance.drive[board["place"], alight["place"]]
    if order == BY_TIME:
        return int(board["earliest"])
    if order == _BY_DEADLINE:
        return int(-alight["latest"])
    if order == _LONGEST_FIRST:
        return int(-direct)
    if order == _TIGHTEST_FIRST:
        return int(alight["latest"] - board["earliest"] - direct)
    chance = below(work.rng, 2**10)
    if order >= _HARDEST_FIRST:
        return int(-(1 + work.absences[pickup // 2]) * (chance + 100))
    return chance


@compilable
def sort_queue(instance: Instance, work: Workspace, count: int, order: int) -> None:
    """Put the first `count` trips of the queue in one of the orders."""
    queue = work.queue
    for done in range(count):
        pickup, position = queue[done]["pickup"], done
        key = _sort_key(instance, work, pickup, order)
        while position > 0 and queue[position - 1]["key"] > key:
            queue[position] = queue[position - 1]
            position -= 1
        queue[position]["pickup"], queue[position]["key"] = pickup, key
