"""Labels, which are the beginnings of routes, and when one of them makes another needless."""

from collections.abc import Callable
from typing import NamedTuple, cast

from numba.cpython.unsafe.numbers import trailing_zeros

from app.jit.decorators import Ints, Records, inlined, record
from app.planning.bounds.deadlines import Deadlines
from app.planning.bounds.one_vehicle import row_for

# `key` is a hash of the riders, and `rival` the next label in its row of the hash table.
LABEL = record("node", "leaves", "load", "riders", "weight", "parent", "key", "rival")
# Each label has two sets of trips: those aboard, and those that it could still pick up.
ABOARD, OPEN = 0, 1
# In looking for a rival with fewer riders, at most this many are left out.
_MOST_RIDERS = 4

lowest_bit = cast("Callable[[int], int]", trailing_zeros)


class Labels(NamedTuple):
    """The labels of one search. Label 0 is the empty route. A set has a bit for each trip."""

    deadlines: Deadlines
    weights: Ints
    table: Records
    sets: Ints
    rows: Ints
    # The trips aboard the label that is being looked at.
    riders: Ints


@inlined
def key_of(trip: int) -> int:
    """Hash a trip. The key of a set is the sum of its trips' keys."""
    mixed = (trip + 1) * 6364136223846793005
    return (mixed ^ (mixed >> 29)) * 1442695040888963407


@inlined
def list_riders(labels: Labels, number: int) -> int:
    """Put a label's riders in `labels.riders`, and return how many they are."""
    count = 0
    for word in range(labels.sets.shape[2]):
        bits = labels.sets[number, ABOARD, word]
        while bits:
            labels.riders[count] = 64 * word + lowest_bit(bits)
            bits, count = bits & (bits - 1), count + 1
    return count


@inlined
def narrow(labels: Labels, number: int) -> tuple[int, int]:
    """Close the trips that a listed rider rules out. Return the rest's weight, and the work."""
    label, deadlines = labels.table[number], labels.deadlines
    drive, leaves = deadlines.drive[label["node"]], label["leaves"]
    gain, work = 0, 0
    for word in range(labels.sets.shape[2]):
        bits = still_open = labels.sets[number, OPEN, word]
        while bits:
            bit = lowest_bit(bits)
            bits, work, trip = bits & (bits - 1), work + 1, 64 * word + bit
            arrives = leaves + drive[2 * trip]
            is_open = arrives <= deadlines.stops[2 * trip]["latest"]
            for position in range(label["riders"]):
                rider = labels.riders[position]
                pair = deadlines.pairs[rider, trip]
                drops_first = leaves + drive[2 * rider + 1] <= pair["drop_first"]
                is_open &= drops_first | (arrives <= pair["pick_up_first"])
            gain += is_open * labels.weights[trip]
            still_open ^= (1 - is_open) << bit
        labels.sets[number, OPEN, word] = still_open
    return gain, work


@inlined
def _does_as_well(labels: Labels, rival: int, number: int) -> bool:
    """Whether the rival could be at this label's stop in time, with no other riders.

    It must weigh as much, even after it forgoes the trips that are open only to this label.
    """
    one, other, sets = labels.table[rival], labels.table[number], labels.sets
    if one["leaves"] + labels.deadlines.drive[one["node"], other["node"]] > other["leaves"]:
        return False
    lead = one["weight"] - other["weight"]
    for word in range(sets.shape[2]):
        if sets[rival, ABOARD, word] & ~sets[number, ABOARD, word]:
            return False
        bits = sets[number, OPEN, word] & ~sets[rival, OPEN, word]
        while bits and lead >= 0:
            lead -= labels.weights[64 * word + lowest_bit(bits)]
            bits &= bits - 1
    return bool(lead >= 0)


@inlined
def is_dominated(labels: Labels, number: int) -> tuple[bool, int]:
    """Say whether a label with some or all of the listed riders does as well, and give the work."""
    table, work = labels.table, 0
    for left_out in range(1 << min(table[number]["riders"], _MOST_RIDERS)):
        key = table[number]["key"]
        for position in range(_MOST_RIDERS):
            if left_out >> position & 1:
                key -= key_of(labels.riders[position])
        rival = labels.rows[row_for(key, len(labels.rows))]
        while rival and table[rival]["weight"] >= table[number]["weight"]:
            if _does_as_well(labels, rival, number):
                return True, work
            rival, work = table[rival]["rival"], work + 2
        work += 2
    return False, work


@inlined
def keep(labels: Labels, number: int) -> None:
    """Enter a label in the hash table, whose rows have the heaviest first."""
    table, label = labels.table, labels.table[number]
    row = row_for(label["key"], len(labels.rows))
    heavier, lighter = 0, labels.rows[row]
    while lighter and table[lighter]["weight"] > label["weight"]:
        heavier, lighter = lighter, table[lighter]["rival"]
    label["rival"] = lighter
    if heavier:
        table[heavier]["rival"] = number
    else:
        labels.rows[row] = number
