"""The most weight that one vehicle can serve, when each trip has a weight, found by labelling.

A label is the beginning of a route. Labels are extended by one stop at a time, in order of time,
and one is dropped if another at the same stop is sure to do as well (Ropke and Cordeau, 2009). It
reads a relaxation, and ignores longest rides except as they make two trips clash.
"""

from typing import NamedTuple

import numpy as np

from app.jit.decorators import Ints, Records, compiled, inlined, record
from app.planning.bounds.clique import Clashes
from app.planning.bounds.deadlines import Deadlines
from app.planning.bounds.labels import (
    ABOARD,
    LABEL,
    OPEN,
    Labels,
    is_dominated,
    keep,
    key_of,
    list_riders,
    lowest_bit,
    narrow,
)
from app.planning.instance import ALWAYS

_OFFER = record("leaves", "parent", "node")
# These bound the memory of a search, to about 60 MB.
_MOST_WORDS = 2**19
_MOST_OFFERS = 2**20
_ROWS = 2**17


class _Frontier(NamedTuple):
    # A heap of the extensions that are still to be looked at, the soonest first.
    offers: Records
    # For each trip, the set of those that it does not clash with.
    friends: Ints
    # For each trip, the heaviest label that ends with its drop-off and nobody aboard.
    heaviest: Ints


class HeavyRoutes(NamedTuple):
    """Routes as lists of nodes, heaviest first, and the work done."""

    routes: list[list[int]]
    work: int
    is_finished: bool


def heavy_routes(
    deadlines: Deadlines, clashes: Clashes, weights: Ints, floor: int, work: int
) -> HeavyRoutes:
    """Find routes that weigh more than `floor`. A search that finishes finds one if any exists."""
    trips, words = len(weights), -(-len(weights) // 64)
    friends = np.zeros((trips + 1, 64 * words), np.bool_)
    friends[:trips, :trips] = ~(clashes | np.eye(trips, dtype=np.bool_))
    friends[trips, :trips] = True
    packed = np.packbits(friends, axis=1, bitorder="little").view("<i8")
    most = _MOST_WORDS // words
    labels = Labels(
        deadlines=deadlines,
        weights=weights,
        table=np.empty(most, LABEL),
        sets=np.empty((most, 2, words), np.int64),
        rows=np.zeros(_ROWS, np.int64),
        riders=np.zeros(trips, np.int64),
    )
    labels.table[0] = (2 * trips, ALWAYS, 0, 0, 0, 0, 0, 0)
    labels.sets[0, ABOARD], labels.sets[0, OPEN] = 0, packed[trips]
    frontier = _Frontier(np.empty(_MOST_OFFERS, _OFFER), packed, np.zeros(trips, np.int64))
    done, is_finished = _label(labels, frontier, floor, work)
    weighs = labels.table["weight"][frontier.heaviest]
    found = frontier.heaviest[np.argsort(-weighs, kind="stable")[: np.sum(weighs > floor)]]
    routes = [_route(labels.table, label) for label in found]
    return HeavyRoutes(routes, done, is_finished)


def _route(table: Records, label: int) -> list[int]:
    route, nodes, parents = [], table["node"], table["parent"]
    while label:
        route.append(int(nodes[label]))
        label = parents[label]
    return route[::-1]


@inlined
def _push(offers: Records, size: int, leaves: int, parent: int, node: int) -> None:
    while size and offers[(size - 1) // 2]["leaves"] > leaves:
        offers[size] = offers[(size - 1) // 2]
        size = (size - 1) // 2
    offers[size]["leaves"], offers[size]["parent"], offers[size]["node"] = leaves, parent, node


@inlined
def _pop(offers: Records, size: int) -> None:
    """Remove the first offer, which leaves `size` of them."""
    hole, child = 0, 1
    while child < size:
        child += child + 1 < size and offers[child + 1]["leaves"] < offers[child]["leaves"]
        if offers[child]["leaves"] >= offers[size]["leaves"]:
            break
        offers[hole] = offers[child]
        hole, child = child, 2 * child + 1
    offers[hole] = offers[size]


@inlined
def _can_drop_off(deadlines: Deadlines, riders: Ints, count: int, node: int, leaves: int) -> bool:
    """Whether, after a call at `node`, some rider can get off soon enough for each other one."""
    for one in range(count):
        arrives, is_in_time = leaves + deadlines.drive[node, 2 * riders[one] + 1], True
        for other in range(count):
            is_in_time &= arrives <= deadlines.pairs[riders[one], riders[other]]["drop_both"]
        if is_in_time:
            return True
    return count == 0


@inlined
def _extend(labels: Labels, frontier: _Frontier, number: int, size: int) -> int:
    """Offer every stop that may follow a label, whose riders are listed. Return the heap's size."""
    deadlines, label, riders = labels.deadlines, labels.table[number], labels.riders
    count = label["riders"]
    for word in range(labels.sets.shape[2]):
        bits = aboard = labels.sets[number, ABOARD, word]
        if label["load"] < deadlines.seats:
            bits |= labels.sets[number, OPEN, word]
        while bits:
            bit = lowest_bit(bits)
            bits, node = bits & (bits - 1), 2 * (64 * word + bit) + (aboard >> bit & 1)
            stop = deadlines.stops[node]
            at = max(label["leaves"] + deadlines.drive[label["node"], node], stop["earliest"])
            if at > stop["latest"] or label["load"] + stop["load"] > deadlines.seats:
                continue
            if node % 2:
                for position in range(count):
                    if riders[position] == node // 2:
                        riders[position], riders[count - 1] = riders[count - 1], node // 2
            else:
                riders[count] = node // 2
            leaves = at + stop["service"]
            if _can_drop_off(deadlines, riders, count + 1 - 2 * (node % 2), node, leaves):
                _push(frontier.offers, size, leaves, number, node)
                size += 1
    return size


@inlined
def _fill_in(labels: Labels, frontier: _Frontier, number: int) -> None:
    """Make the first offer a label. Its open trips are still to be narrowed down."""
    offer, label, sets = frontier.offers[0], labels.table[number], labels.sets
    node, parent = offer["node"], labels.table[offer["parent"]]
    trip, change = node // 2, -1 if node % 2 else 1
    label["node"], label["parent"], label["leaves"] = node, offer["parent"], offer["leaves"]
    label["load"] = parent["load"] + labels.deadlines.stops[node]["load"]
    label["weight"] = parent["weight"] + (0 if node % 2 else labels.weights[trip])
    label["riders"], label["key"] = parent["riders"] + change, parent["key"] + change * key_of(trip)
    for word in range(sets.shape[2]):
        sets[number, ABOARD, word] = sets[offer["parent"], ABOARD, word]
        sets[number, OPEN, word] = sets[offer["parent"], OPEN, word] & frontier.friends[trip, word]
    sets[number, ABOARD, trip // 64] ^= 1 << trip % 64


@compiled
def _label(labels: Labels, frontier: _Frontier, floor: int, allowed: int) -> tuple[int, bool]:
    """Extend labels until none is left. Returns the work done, and whether it finished."""
    table, offers, heaviest = labels.table, frontier.offers, frontier.heaviest
    count, size, done, is_new = 1, 0, 0, True
    while done < allowed and count < len(table) and size + len(heaviest) < len(offers):
        if is_new:
            size = _extend(labels, frontier, count - 1, size)
        if size == 0:
            return done, True
        _fill_in(labels, frontier, count)
        list_riders(labels, count)
        gain, work = narrow(labels, count)
        is_new, done = table[count]["weight"] + gain > floor, done + work
        if is_new:
            is_needless, work = is_dominated(labels, count)
            is_new, done = not is_needless, done + work
        if is_new:
            keep(labels, count)
            label, trip = table[count], table[count]["node"] // 2
            if label["riders"] == 0 and label["weight"] > table[heaviest[trip]]["weight"]:
                heaviest[trip] = count
            count += 1
        size, done = size - 1, done + 15
        _pop(offers, size)
    return done, False
