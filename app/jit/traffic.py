"""Rush hours in a form that compiled code can read: `Traffic` as a table of two rows."""

from typing import Any

import numpy as np

from app.domain.traffic import Traffic
from app.jit.decorators import Ints, compilable, compile_as, inlined

# A `Traffic` in Python, and its `road_table` in compiled code.
Road = Any

_TIMES, _FREE_FLOW_TIMES = 0, 1


def road_table(traffic: Traffic) -> Ints:
    return np.array(
        [np.asarray(traffic.times), np.asarray(traffic.free_flow_times)], dtype=np.int64
    )


def table_between(table: Ints, first: int, last: int) -> Ints:
    """The part that bears on drives between two times, which is quicker to look things up in."""
    begin, end = table[_TIMES].searchsorted((first, last))
    return table[:, max(begin - 2, 0) : end + 2].copy()


def arrival(road: Road, departure: int, drive_s: int) -> int:
    return int(road.arrival(departure, drive_s))


def latest_departure(road: Road, due: int, drive_s: int) -> int:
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
    return _convert(table, _TIMES, at) if table.shape[1] else at


@inlined
def first_time(table: Ints, free_flow: int) -> int:
    return _convert(table, _FREE_FLOW_TIMES, free_flow) if table.shape[1] else free_flow


@compilable
def _convert(table: Ints, row: int, value: int) -> int:
    """From one row's clock to the other's. Free-flow times are rounded down, and times up."""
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
