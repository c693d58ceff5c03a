"""The road clock of `app.domain.traffic`, in a form that compiled code can read.

A `Traffic` becomes a table of two rows: real times, and the free-flow time at each. `arrival` and
`latest_departure` take a `Traffic` in Python and its table in compiled code, so a rule that uses
them is written once for both.
"""

from typing import Any

import numpy as np

from app.domain.traffic import Traffic
from app.jit.decorators import Ints, compilable, compile_as, inlined

# A `Traffic` in Python, and its `road_table` in compiled code.
Road = Any

_TIMES, _FREE_FLOW_TIMES = 0, 1


def road_table(traffic: Traffic) -> Ints:
    """Return the rush hours as a table. It has no columns if there are none."""
    return np.array(
        [np.asarray(traffic.times), np.asarray(traffic.free_flow_times)], dtype=np.int64
    )


def table_between(table: Ints, first: int, last: int) -> Ints:
    """Return the columns that matter to drives between two times, which are quicker to search."""
    begin, end = table[_TIMES].searchsorted((first, last))
    return table[:, max(begin - 2, 0) : end + 2].copy()


def arrival(road: Road, departure: int, drive_s: int) -> int:
    """Return when a drive ends that takes `drive_s` seconds on empty roads."""
    return int(road.arrival(departure, drive_s))


def latest_departure(road: Road, due: int, drive_s: int) -> int:
    """Return the last second at which a drive can start and still end by `due`."""
    return int(road.latest_departure(due, drive_s))


def _arrival_by_table(road: Ints, departure: int, drive_s: int) -> int:
    if road.shape[1] == 0:
        return departure + drive_s
    return max(departure, first_time(road, free_flow_time(road, departure) + drive_s))


def _latest_departure_by_table(road: Ints, due: int, drive_s: int) -> int:
    if road.shape[1] == 0:
        return due - drive_s
    return min(due, first_time(road, free_flow_time(road, due) - drive_s + 1) - 1)


compile_as(arrival, _arrival_by_table)
compile_as(latest_departure, _latest_departure_by_table)


@inlined
def free_flow_time(table: Ints, at: int) -> int:
    """Return what the road clock shows at a real time."""
    return _convert(table, _TIMES, at) if table.shape[1] else at


@inlined
def first_time(table: Ints, free_flow: int) -> int:
    """Return the first real second at which the road clock shows `free_flow`."""
    return _convert(table, _FREE_FLOW_TIMES, free_flow) if table.shape[1] else free_flow


@compilable
def _convert(table: Ints, row: int, value: int) -> int:
    """Convert a time from one row's clock to the other's. Real times round up, the others down."""
    before, after = 0, table.shape[1] - 1
    if value <= table[row, before]:
        after = before
    elif value >= table[row, after]:
        before = after
    while after - before > 1:
        middle = (before + after) >> 1
        if table[row, middle] <= value:
            before = middle
        else:
            after = middle
    passed: int = value - table[row, before]
    if after > before:
        span = table[row, after] - table[row, before]
        other_span = table[1 - row, after] - table[1 - row, before]
        passed = (passed * other_span + (span - 1 if row == _FREE_FLOW_TIMES else 0)) // span
    converted: int = table[1 - row, before] + passed
    return converted
