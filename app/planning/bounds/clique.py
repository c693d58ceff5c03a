"""The clique bound: trips that all clash with one another need a vehicle each.

It holds even with one-way roads, impossible legs, and direct legs that are slower than a detour.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from app.domain.plans import Rules
from app.domain.travel import Travel
from app.domain.trips import Trip
from app.planning.bounds.one_vehicle import Relaxation, close_under_paths, mark_clashes, new_scratch
from app.planning.instance import ANYWHERE, NO_LIMIT, NODE, Network
from app.planning.network import Roads

Clashes = NDArray[np.bool_]

_CLIQUE_BRANCHES = 5000


def clashes_among(trips: Sequence[Trip], travel: Travel, rules: Rules) -> Clashes:
    """Return a matrix of which pairs of these trips cannot share one vehicle."""
    network = Roads(travel, trips).network(trips, rules)
    return clashes_in(relax(network, network.trips))


def relax(network: Network, trips: Sequence[int], among: range | None = None) -> Relaxation:
    """Return these trips under looser rules: each drive is the quickest by way of any other stops.

    Those may belong to any trip of `among` that can be served at the same time of day.
    """
    stops = network.stops[[2 * trip + end for trip in trips for end in (0, 1)]]
    places = np.append(stops["place"], ANYWHERE)
    if among and not network.is_metric:
        others = network.stops[2 * among.start : 2 * among.stop]
        others = others[others["earliest"] <= stops["latest"].max()]
        places = np.append(places, others["place"][others["latest"] >= stops["earliest"].min()])
    places, numbers = np.unique(places, return_inverse=True)
    stops["place"] = numbers[: len(stops)]
    least = np.ascontiguousarray(network.drive[places[:, None], places])
    if not network.is_metric:
        close_under_paths(least)
    pickups, dropoffs = stops[::2], stops[1::2]
    shortest = pickups["service"] + least[pickups["place"], dropoffs["place"]]
    pickups["latest"] = np.minimum(pickups["latest"], dropoffs["latest"] - shortest)
    return Relaxation(stops=stops, least=least, seats=network.seats)


def subset(relaxed: Relaxation, positions: Sequence[int]) -> Relaxation:
    """Return the relaxation with only the trips at these positions."""
    nodes = [2 * position + end for position in positions for end in (0, 1)]
    return relaxed._replace(stops=relaxed.stops[nodes])


def clashes_in(relaxed: Relaxation) -> Clashes:
    """Return a matrix of which pairs of the relaxation's trips cannot share one vehicle."""
    trips = len(relaxed.stops) // 2
    clashes = np.zeros((trips, trips), np.bool_)
    pair = relaxed._replace(stops=np.zeros(4, NODE))
    mark_clashes(relaxed, pair, new_scratch(0, NO_LIMIT), clashes)
    return clashes


def clashes_of_needs(relaxed: Relaxation, features: Iterable[int]) -> Clashes:
    """Return which pairs of trips no vehicle suits both of, given the bits that each one has."""
    needs = relaxed.stops["needs"][::2]
    suits = np.array([needs & ~own == 0 for own in set(features)])
    clashes: Clashes = ~(suits.T @ suits)
    return clashes


def largest_clash(clashes: Clashes) -> list[int]:
    """Return the positions of a largest set of trips that all clash, found by branch and bound.

    On a very large cluster the search is cut short, and a larger set may exist.
    """
    order = np.argsort(-clashes.sum(axis=1), kind="stable")
    rows = np.packbits(clashes[order[:, None], order], axis=1, bitorder="little")
    rivals = [int.from_bytes(row.tobytes(), "little") for row in rows]
    best: list[int] = []
    everyone = (1 << len(rivals)) - 1
    stack = [(best, everyone, _coloured(everyone, rivals))]
    branches = 0
    while stack and (branches < _CLIQUE_BRANCHES or not best):
        chosen, candidates, queue = stack.pop()
        if not queue or len(chosen) + queue[-1][1] <= len(best):
            continue
        branches += 1
        trip, _ = queue.pop()
        stack.append((chosen, candidates & ~(1 << trip), queue))
        if further := candidates & rivals[trip]:
            stack.append(([*chosen, trip], further, _coloured(further, rivals)))
        elif len(chosen) >= len(best):
            best = [*chosen, trip]
    return sorted(int(order[trip]) for trip in best)


def _coloured(trips: int, rivals: Sequence[int]) -> list[tuple[int, int]]:
    """Each trip with a colour that no rival has. A clash holds at most one trip of a colour."""
    coloured = []
    colour = 0
    while trips:
        colour += 1
        free = trips
        while free:
            trip = (free & -free).bit_length() - 1
            coloured.append((trip, colour))
            trips ^= 1 << trip
            free &= trips & ~rivals[trip]
    return coloured
