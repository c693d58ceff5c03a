"""The recreate half of a step: gives each waiting trip its cheapest place in the routes."""

from app.jit.decorators import Ints, Records, compilable, record
from app.jit.rng import below, uniform
from app.planning.instance import MOVE_COST, NO_LIMIT, NOBODY, Instance
from app.planning.search.solution import fleet_size, is_idle, is_waiting, link, refresh, unlink_trip
from app.planning.search.timing import find_first_times

QUEUED = record("pickup", "key")

# Overlooking a place now and then keeps the search from rebuilding what it has just ruined.
BLINK = 0.02


@compilable
def _place(visits: Records, pickup: int, pickup_after: int, dropoff_after: int) -> None:
    link(visits, pickup_after, pickup)
    link(visits, dropoff_after, pickup + 1)


@compilable
def _cheapest_in_route(
    instance: Instance,
    visits: Records,
    times: Records,
    rng: Ints,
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
    after = start
    while after != start + 1 and visits[after]["early"] <= last_call:
        before, after = after, visits[after]["next"]
        if visits[after]["late"] < board["earliest"] or visits[before]["load"] > room:
            continue
        approach = drive[nodes[before]["place"], origin]
        at = max(visits[before]["early"] + nodes[before]["service"] + approach, board["earliest"])
        detour = approach + drive[origin, nodes[after]["place"]]
        detour -= drive[nodes[before]["place"], nodes[after]["place"]]
        if at > last_call or (detour >= best[0] and after != start + 1):
            continue
        last, following, riding = pickup, after, 0
        while at <= deadline and riding <= board["ride"]:
            place, onward = nodes[last]["place"], nodes[following]["place"]
            leaves = at + nodes[last]["service"]
            arrives = max(leaves + drive[place, destination], alight["earliest"])
            cost = detour + drive[place, destination] + drive[destination, onward]
            cost -= drive[place, onward]
            if (
                cost < best[0]
                and arrives <= deadline
                and arrives + alight["service"] + drive[destination, onward]
                <= visits[following]["late"]
                and riding + drive[place, destination] <= board["ride"]
                and uniform(rng) >= blink
            ):
                valid = True
                if careful:
                    _place(visits, pickup, before, last)
                    valid = find_first_times(instance, visits, times, start)
                    unlink_trip(visits, pickup)
                if valid:
                    best = (cost, before, last)
            at = max(leaves + drive[place, onward], nodes[following]["earliest"])
            if following == start + 1 or visits[following]["load"] > room:
                break
            if at > visits[following]["late"]:
                break
            riding += drive[place, onward] + nodes[following]["service"]
            last, following = following, visits[following]["next"]
    return best


@compilable
def _are_alike(nodes: Records, start: int, other: int) -> bool:
    return bool(
        nodes[start]["place"] == nodes[other]["place"]
        and nodes[start]["opens"] == nodes[other]["opens"]
        and nodes[start]["penalty"] == nodes[other]["penalty"]
        and nodes[start]["seats"] == nodes[other]["seats"]
        and nodes[start]["features"] == nodes[other]["features"]
    )


@compilable
def _insert(
    instance: Instance,
    visits: Records,
    times: Records,
    rng: Ints,
    pickup: int,
    limit: int,
    blink: float,
) -> None:
    nodes = instance.nodes
    may_add = fleet_size(instance, visits) < limit
    usual = nodes[pickup]["slot"]
    # Exact times are slow to find, so at first they are found for the winner only.
    for attempt in range(2):
        best_cost, pickup_after, dropoff_after = NO_LIMIT, NOBODY, NOBODY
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
                # The drive from its start to its end counts only if it can be driven.
                unused = instance.drive[nodes[start]["place"], nodes[start + 1]["place"]]
                fixed += nodes[start]["penalty"] + unused - visits[start + 1]["cost"]
            cost, first, second = _cheapest_in_route(
                instance,
                visits,
                times,
                rng,
                pickup,
                start,
                best_cost - fixed,
                blink,
                attempt > 0,
            )
            if first != NOBODY:
                best_cost, pickup_after, dropoff_after = cost + fixed, first, second
        if pickup_after == NOBODY:
            return
        _place(visits, pickup, pickup_after, dropoff_after)
        start = visits[pickup]["start"]
        if not instance.coupled or find_first_times(instance, visits, times, start):
            refresh(instance, visits, start)
            return
        unlink_trip(visits, pickup)


@compilable
def _sort_key(instance: Instance, rng: Ints, pickup: int, order: int) -> int:
    board, alight = instance.nodes[pickup], instance.nodes[pickup + 1]
    direct = instance.drive[board["place"], alight["place"]]
    if order == 0:
        return int(board["earliest"])
    if order == 1:
        return int(-alight["latest"])
    if order == 2:
        return int(-direct)
    if order == 3:
        return int(alight["latest"] - board["earliest"] - direct)
    return below(rng, 2**20)


@compilable
def recreate(
    instance: Instance,
    visits: Records,
    times: Records,
    queue: Records,
    rng: Ints,
    limit: int,
    plain: bool,
) -> None:
    """Insert the waiting trips, with at most `limit` vehicles. If `plain`, nothing is random."""
    order = 0 if plain else below(rng, 8)
    count = 0
    for pickup in range(0, 2 * instance.trips, 2):
        if is_waiting(instance, visits, pickup):
            key = _sort_key(instance, rng, pickup, order)
            position = count
            while position > 0 and queue[position - 1]["key"] > key:
                queue[position] = queue[position - 1]
                position -= 1
            queue[position]["pickup"] = pickup
            queue[position]["key"] = key
            count += 1
    blink = 0.0 if plain else BLINK
    for position in range(count):
        _insert(instance, visits, times, rng, queue[position]["pickup"], limit, blink)
