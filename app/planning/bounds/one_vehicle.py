"""Whether one vehicle can serve a small set of trips, by a search of every order.

It reads a relaxation: shortest paths for drive times, no start or end, no order between one
person's trips. So a set that it refuses fits no vehicle of any plan.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.jit.decorators import Ints, Records, compilable, compiled, record, variable
from app.planning.instance import ALWAYS, ANYWHERE, NO_LIMIT

# A set of stops is one 64-bit word.
MOST_TRIPS = 31

LEVEL = record("left", "place", "leaves", "load", "moving", "tried")
# The stops `left` cannot be served by leaving `place` at `leaves` or later.
DEAD_END = record("left", "place", "leaves")


class Relaxation(NamedTuple):
    """Trips under looser rules. `least` holds the shortest drive from each place to each other."""

    stops: Records
    least: Ints
    seats: int


class Scratch(NamedTuple):
    """Working arrays for `fits`.

    `work[0]` counts down the steps left. `dead_ends` has a power of two of rows, or none.
    """

    levels: Records
    boarded: Ints
    dead_ends: Records
    work: Ints


def new_scratch(remembered: int, work: int) -> Scratch:
    """Make working arrays that remember this many dead ends, and allow this much work."""
    stops = 2 * MOST_TRIPS
    return Scratch(
        np.zeros(stops + 1, LEVEL),
        np.zeros(stops, np.int64),
        np.zeros(remembered, DEAD_END),
        np.array([work], np.int64),
    )


@compiled
def close_under_paths(drive: Ints) -> None:
    """Replace each drive by its shortest path (Floyd-Warshall). None leads through ANYWHERE."""
    for via in range(1, len(drive)):
        onward = drive[via]
        for origin in range(1, len(drive)):
            row = drive[origin]
            to_via = row[via]
            for destination in range(len(row)):
                row[destination] = min(row[destination], to_via + onward[destination])


@compilable
def row_for(key: int, rows: int) -> int:
    """Hash a key to a row of a table, whose number of rows is a power of two."""
    mixed = key * 6364136223846793005
    return (((mixed ^ (mixed >> 32)) * 6364136223846793005) >> 40) & (rows - 1)


@compilable
def _all_in_reach(relaxed: Relaxation, left: int, place: int, leaves: int) -> bool:
    for node in range(len(relaxed.stops)):
        stop = relaxed.stops[node]
        if left >> node & 1 and leaves + relaxed.least[place, stop["place"]] > stop["latest"]:
            return False
    return True


@compilable
def _step(relaxed: Relaxation, scratch: Scratch, depth: int, node: int) -> bool:
    """Fill in the next level with a call at `node`, and say whether it is worth exploring."""
    level, deeper, stop = scratch.levels[depth], scratch.levels[depth + 1], relaxed.stops[node]
    leg = relaxed.least[level["place"], stop["place"]]
    at = max(level["leaves"] + leg, stop["earliest"])
    if at > stop["latest"] or level["load"] + stop["load"] > relaxed.seats:
        return False
    if node % 2 == 1:
        pickup = relaxed.stops[node - 1]
        unbroken = level["moving"] + leg - scratch.boarded[node - 1]
        if max(unbroken, at - pickup["latest"] - pickup["dwell"]) > pickup["ride"]:
            return False
    deeper["left"] = level["left"] ^ (1 << node)
    deeper["place"] = stop["place"]
    deeper["leaves"] = at + stop["service"]
    deeper["load"] = level["load"] + stop["load"]
    deeper["moving"] = level["moving"] + leg + stop["service"]
    deeper["tried"] = 0
    scratch.boarded[node] = deeper["moving"]
    if not _all_in_reach(relaxed, deeper["left"], deeper["place"], deeper["leaves"]):
        return False
    if len(scratch.dead_ends) == 0 or deeper["left"] == 0:
        return True
    known = scratch.dead_ends[row_for(deeper["left"] * 67 + stop["place"], len(scratch.dead_ends))]
    return bool(
        known["left"] != deeper["left"]
        or known["place"] != deeper["place"]
        or known["leaves"] > deeper["leaves"]
    )


@compilable
def fits(relaxed: Relaxation, scratch: Scratch, stops: int) -> bool:
    """Say whether one vehicle can make a set of stops, given as a bit for each node.

    Once the work runs out, everything is said to fit, so that no false proof is made.
    """
    top = scratch.levels[0]
    top["left"], top["place"], top["leaves"], top["tried"] = stops, ANYWHERE, ALWAYS, 0
    rides_limited = False
    for pickup in range(0, len(relaxed.stops), 2):
        rides_limited |= relaxed.stops[pickup]["ride"] < NO_LIMIT
    depth = variable(0)
    while depth >= 0:
        level = scratch.levels[depth]
        left, node = level["left"], level["tried"]
        if left == 0 or scratch.work[0] <= 0:
            return True
        # A drop-off waits for its pick-up, the bit below it.
        ready = left & ~((left & 0x1555555555555555) << 1)
        while ready >> node and not ready >> node & 1:
            node += 1
        if ready >> node:
            level["tried"] = node + 1
            scratch.work[0] -= 1
            depth += _step(relaxed, scratch, depth, node)
            continue
        # With a longest ride, what is possible also depends on when those aboard got in.
        if len(scratch.dead_ends) and not (rides_limited and level["load"]):
            known = scratch.dead_ends[row_for(left * 67 + level["place"], len(scratch.dead_ends))]
            known["left"], known["place"], known["leaves"] = left, level["place"], level["leaves"]
        depth -= 1
    return False


@compiled
def mark_clashes(
    relaxed: Relaxation, pair: Relaxation, scratch: Scratch, clashes: NDArray[np.bool_]
) -> None:
    """Mark the pairs of trips that do not fit one vehicle. `pair` has room for four stops."""
    stops = relaxed.stops
    both = (1 << len(pair.stops)) - 1
    for one in range(len(clashes)):
        for other in range(one):
            for end in range(2):
                pair.stops[end] = stops[2 * other + end]
                pair.stops[2 + end] = stops[2 * one + end]
            clashes[one, other] = clashes[other, one] = not fits(pair, scratch, both)
