"""Proof that a few trips cannot be divided among a number of vehicles, by branch and bound."""

from collections.abc import Sequence

import numpy as np

from app.jit.decorators import Ints, Records, compilable, compiled, record
from app.planning.bounds.clique import subset
from app.planning.bounds.one_vehicle import (
    MOST_TRIPS,
    Relaxation,
    Scratch,
    fits,
    new_scratch,
    row_for,
)
from app.planning.instance import NOBODY

VERDICT = record("stops", "fits")
# At each depth: the trip to place, and a bit for each vehicle still to try.
CHOICE = record("trip", "options", "vehicle")

_REMEMBERED = 2**14
_CORE_SIZES = (6, 9, 13, 18, 24, MOST_TRIPS)
_TRIMMING_WORK = 20_000


def find_core(
    relaxed: Relaxation, hardest: Sequence[int], vehicles: int, work: int
) -> list[int] | None:
    """Find a few of the hardest trips that alone need more than `vehicles`, or return None."""
    for size in sorted({min(size, len(hardest)) for size in _CORE_SIZES}):
        core = sorted(hardest[:size])
        verdict = cannot_share(subset(relaxed, core), vehicles, work)
        if verdict is None:
            break
        if verdict:
            # A short list is one that a reader can follow.
            for trip in reversed(hardest[:size]):
                rest = [other for other in core if other != trip]
                if cannot_share(subset(relaxed, rest), vehicles, _TRIMMING_WORK):
                    core = rest
            return core
    return None


def cannot_share(relaxed: Relaxation, vehicles: int, work: int) -> bool | None:
    """Say whether the trips need more vehicles than this, or return None if the work ran out."""
    trips = len(relaxed.stops) // 2
    if vehicles >= trips:
        return False
    rows = min(_REMEMBERED, 2 ** (trips + 1))
    scratch = new_scratch(rows, work)
    tables = (np.zeros(rows, VERDICT), np.zeros(trips, CHOICE), np.ones(trips, np.int64))
    if _is_impossible(relaxed, scratch, *tables, np.zeros(vehicles, np.int64)):
        return True
    return None if scratch.work[0] <= 0 else False


@compilable
def _options(
    relaxed: Relaxation, scratch: Scratch, verdicts: Records, loads: Ints, trip: int
) -> tuple[int, int]:
    """The vehicles that could take the trip, and their count. One idle vehicle stands for all."""
    options, count = 0, 0
    for vehicle in range(len(loads)):
        stops = loads[vehicle] | 3 << 2 * trip
        verdict = verdicts[row_for(stops, len(verdicts))]
        if verdict["stops"] != stops:
            verdict["stops"], verdict["fits"] = stops, fits(relaxed, scratch, stops)
        options |= verdict["fits"] << vehicle
        count += verdict["fits"]
        if loads[vehicle] == 0:
            break
    return options, count


@compiled
def _is_impossible(
    relaxed: Relaxation,
    scratch: Scratch,
    verdicts: Records,
    choices: Records,
    failures: Ints,
    loads: Ints,
) -> bool:
    """Try every way to give the trips to the vehicles, and say whether all of them fail.

    The trip placed next is the one with the fewest options, for how often it has had none.
    """
    placed, depth, deeper = 0, 0, True
    while depth >= 0:
        if depth == len(choices) or scratch.work[0] <= 0:
            return False
        choice = choices[depth]
        if deeper:
            scratch.work[0] -= len(choices) - depth
            fewest = np.inf
            for trip in range(len(choices)):
                if not placed >> trip & 1:
                    options, count = _options(relaxed, scratch, verdicts, loads, trip)
                    if count / failures[trip] < fewest:
                        fewest = count / failures[trip]
                        choice["trip"], choice["options"] = trip, options
                    if count == 0:
                        failures[trip] += 1
                        break
            choice["vehicle"] = NOBODY
        else:
            loads[choice["vehicle"]] ^= 3 << 2 * choice["trip"]
            placed ^= 1 << choice["trip"]
        vehicle = choice["vehicle"] + 1
        while vehicle < len(loads) and not choice["options"] >> vehicle & 1:
            vehicle += 1
        deeper = vehicle < len(loads)
        if deeper:
            choice["vehicle"] = vehicle
            loads[vehicle] ^= 3 << 2 * choice["trip"]
            placed ^= 1 << choice["trip"]
        depth += 1 if deeper else -1
    return True
