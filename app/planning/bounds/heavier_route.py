"""Makes a route of the relaxation heavier by local search, which is the quick way to price."""

from app.jit.decorators import Ints, Records, compilable, compiled, inlined, record
from app.jit.rng import below, uniform
from app.planning.bounds.clique import Clashes
from app.planning.bounds.one_vehicle import Relaxation
from app.planning.instance import ALWAYS, ANYWHERE, END_OF_TIME, NO_LIMIT, NOBODY

# A stop of a route, and how things stand just before it. A last row follows the last stop.
CALL = record("node", "from_place", "from_leaves", "load", "place", "late")

_MOST_REMOVED = 4
# A step may lose up to this share of the route's weight.
_MOST_LOST = 0.04


@inlined
def _leaves(relaxed: Relaxation, place: int, leaves: int, node: int) -> int:
    """When a vehicle that leaves `place` would leave the stop, or ALWAYS if it comes too late."""
    stop = relaxed.stops[node]
    at = max(leaves + relaxed.least[place, stop["place"]], stop["earliest"])
    return int(at + stop["service"]) if at <= stop["latest"] else ALWAYS


@compilable
def _refresh(relaxed: Relaxation, calls: Records, length: int) -> None:
    calls[0]["from_place"], calls[0]["from_leaves"], calls[0]["load"] = ANYWHERE, ALWAYS, 0
    for position in range(length):
        call, after = calls[position], calls[position + 1]
        stop = relaxed.stops[call["node"]]
        call["place"] = after["from_place"] = stop["place"]
        after["from_leaves"] = _leaves(
            relaxed, call["from_place"], call["from_leaves"], call["node"]
        )
        after["load"] = call["load"] + stop["load"]
    calls[length]["place"], calls[length]["late"] = ANYWHERE, END_OF_TIME
    for position in range(length - 1, -1, -1):
        after, stop = calls[position + 1], relaxed.stops[calls[position]["node"]]
        leg = stop["service"] + relaxed.least[stop["place"], after["place"]]
        calls[position]["late"] = min(stop["latest"], after["late"] - leg)


@compilable
def _best_place(relaxed: Relaxation, calls: Records, length: int, trip: int) -> tuple[int, int]:
    """The positions before which a trip's stops add least driving, or NOBODY."""
    least, pickup = relaxed.least, relaxed.stops[2 * trip]
    origin, destination = pickup["place"], relaxed.stops[2 * trip + 1]["place"]
    best, lowest = (NOBODY, NOBODY), NO_LIMIT
    for board in range(length + 1):
        place, node = calls[board]["from_place"], 2 * trip
        leaves, onward = calls[board]["from_leaves"], calls[board]["place"]
        if leaves > pickup["latest"]:
            break
        detour = least[place, origin] + least[origin, onward] - least[place, onward]
        for alight in range(board, length + 1):
            call = calls[alight]
            leaves, place = _leaves(relaxed, place, leaves, node), relaxed.stops[node]["place"]
            if leaves == ALWAYS or leaves > call["late"]:
                break
            if call["load"] + pickup["load"] > relaxed.seats:
                break
            done, node, onward = (
                _leaves(relaxed, place, leaves, 2 * trip + 1),
                call["node"],
                call["place"],
            )
            if done != ALWAYS and done + least[destination, onward] <= call["late"]:
                added = (
                    least[place, destination] + least[destination, onward] - least[place, onward]
                )
                if detour + added < lowest:
                    best, lowest = (board, alight), detour + added
    return best


@compilable
def _fill(
    relaxed: Relaxation, clashes: Clashes, calls: Records, length: int, trips: Ints, weights: Ints
) -> tuple[int, int]:
    """Put each of the trips that fits into the route. Returns its new length and its weight."""
    _refresh(relaxed, calls, length)
    for trip in trips:
        is_barred = False
        for position in range(length):
            other = calls[position]["node"] // 2
            is_barred |= clashes[trip, other] | (trip == other)
        if is_barred:
            continue
        board, alight = _best_place(relaxed, calls, length, trip)
        if board != NOBODY:
            for position in range(length - 1, board - 1, -1):
                calls[position + 1 + (position >= alight)]["node"] = calls[position]["node"]
            calls[board]["node"], calls[alight + 1]["node"] = 2 * trip, 2 * trip + 1
            length += 2
            _refresh(relaxed, calls, length)
    weight = 0
    for position in range(length):
        weight += weights[calls[position]["node"] // 2]
    return length, weight // 2


@compiled
def make_heavier(
    relaxed: Relaxation,
    clashes: Clashes,
    weights: Ints,
    orders: Ints,
    calls: Records,
    routes: Ints,
    length: int,
    steps: int,
    rng: Ints,
) -> tuple[int, int]:
    """Improve the route in `routes[0]`, and return its new length and weight.

    A step removes a few trips, and then tries all in one of the `orders`. `routes[1]` is scratch.
    """
    best, current = routes[0], routes[1]
    for position in range(length):
        current[position] = best[position]
    best_length, best_weight, weight = length, -1, -1
    for step in range(steps):
        kept = length
        for position in range(length):
            calls[position]["node"] = current[position]
        for _ in range(min(1 + below(rng, _MOST_REMOVED), length // 2) if step else 0):
            removed, count, kept = calls[below(rng, kept)]["node"] // 2, kept, 0
            for position in range(count):
                calls[kept]["node"] = calls[position]["node"]
                kept += calls[position]["node"] // 2 != removed
        order = orders[below(rng, len(orders))]
        kept, new_weight = _fill(relaxed, clashes, calls, kept, order, weights)
        if new_weight >= weight * (1 - _MOST_LOST * uniform(rng)):
            length, weight = kept, new_weight
            for position in range(length):
                current[position] = calls[position]["node"]
        if weight > best_weight:
            best_length, best_weight = length, weight
            for position in range(length):
                best[position] = current[position]
    return best_length, best_weight
