"""Makes new routes from the first half of one and the second half of another.

A day's route is many choices in a row, and a search seldom meets the best ones in the same route.
Two routes can be spliced at a drop-off after which both are empty.
"""

from collections import defaultdict
from collections.abc import Sequence
from heapq import nsmallest
from itertools import product

import numpy as np

from app.jit.decorators import Floats
from app.planning.instance import Instance

_HALVES_A_JOINT = 5
_MOST_SPLICES = 600

# A half's share of the reduced cost, the position of its route, and its stops.
_Half = tuple[float, int, tuple[int, ...]]


def splices(
    instance: Instance,
    paths: Sequence[list[int]],
    reduced_costs: Floats,
    prices: Floats,
    most: float,
) -> list[tuple[int, list[int]]]:
    """Return the splices with the lowest reduced costs below `most`. They may miss time windows.

    Each path begins with its vehicle's start, and `prices` are the trips' dual values. A splice is
    the position of the path that it begins as, and its stops.
    """
    places = instance.nodes["place"]
    heads: dict[int, dict[tuple[int, ...], _Half]] = defaultdict(dict)
    tails: dict[int, dict[tuple[int, ...], _Half]] = defaultdict(dict)
    for number, path in enumerate(paths):
        nodes = np.array(path)
        stops, legs = nodes[1:], instance.drive[places[nodes[:-1]], places[nodes[1:]]]
        so_far = np.cumsum(legs - prices[stops // 2] / 2).tolist()
        for position in np.flatnonzero(np.cumsum(1 - 2 * (stops % 2)) == 0).tolist():
            head, tail = tuple(path[1 : position + 2]), tuple(path[position + 2 :])
            heads[head[-1]][head] = so_far[position], number, head
            tails[head[-1]][tail] = reduced_costs[number] - so_far[position], number, tail
    found: dict[tuple[int, ...], tuple[float, int]] = {}
    for joint in heads:
        best = (nsmallest(_HALVES_A_JOINT, halves[joint].values()) for halves in (heads, tails))
        for (first, number, head), (second, _, tail) in product(*best):
            if first + second < most and set(head).isdisjoint(tail):
                found[head + tail] = first + second, number
    for path in paths:
        found.pop(tuple(path[1:]), None)
    cheapest = nsmallest(_MOST_SPLICES, found, key=found.__getitem__)
    return [(found[stops][1], list(stops)) for stops in cheapest]
