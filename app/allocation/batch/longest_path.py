"""The most that one window could earn from rentals: a longest path with time windows.

A label is one way to have finished a rental: when, and with what earnings. Labels are extended in
order of time, and one that is no earlier and no richer than another is dropped. Two rules are
loosened for speed, which can only overstate the earnings, as an upper bound may. A label remembers
only its last few rentals, so a path may repeat one. And no drive between rentals counts as longer
than a few typical ones.
"""

from typing import NamedTuple

import numpy as np

from app.allocation.search.problem import (
    DUE,
    DURATION,
    EARLIEST_START,
    FREE_FROM,
    LATEST_END,
    Problem,
    empty_problem,
)
from app.jit.decorators import Floats, Ints, Records, compiled, inlined
from app.jit.traffic import arrival

_MEMORY = 3
_MOST_LABELS = 200_000
_NONE = -1
# A quick search keeps only the richest label in each of this many parts of a rental's time window.
_PARTS = 4
# The longest drive between rentals, in typical drives: in a quick search, and in a full one.
_QUICK_FAR, _FAR = 1.2, 5.0
_LABEL = np.dtype(
    [
        ("earned", np.float64),
        *((field, np.int64) for field in ("free", "node", "parent", "sibling", "is_dropped")),
    ],
    align=True,
)


class _Labels(NamedTuple):
    """The working arrays."""

    rows: Records
    # For each label, the rentals that it may not serve next.
    memory: Ints
    # For each rental, its latest label that was kept. The others follow by `sibling`.
    latest: Ints
    # For each candidate, the earnings at its earliest start, which beat any that are no more.
    floor: Floats
    # For each candidate and part of its time window, the most that is earned by then.
    parts: Floats
    # The labels that are yet to be extended, as a binary heap by `free`, from position 1.
    heap: Ints


class PathFinder:
    """Finds the best path through each open window, for any profits."""

    def __init__(self, problem: Problem) -> None:
        self._problem, rentals = problem, problem.rentals
        # For each window, the rentals that it suits and that lie within its time.
        self.candidates = [
            np.flatnonzero(
                problem.suits[:, number]
                & (
                    np.maximum(rentals[:, EARLIEST_START], window[FREE_FROM]) + rentals[:, DURATION]
                    <= np.minimum(rentals[:, LATEST_END], window[DUE])
                )
            )
            for number, window in enumerate(problem.open_windows)
        ]
        self._labels = _Labels(
            rows=np.zeros(_MOST_LABELS, _LABEL),
            memory=np.zeros((_MOST_LABELS, _MEMORY), np.int64),
            latest=np.zeros(len(rentals), np.int64),
            floor=np.zeros(len(rentals)),
            parts=np.zeros((len(rentals), _PARTS)),
            heap=np.zeros(_MOST_LABELS + 1, np.int64),
        )

    def earn_most(self, open_window: int, prices: Floats) -> float:
        """Return at least the most that a window can earn, at 1 less its price for each rental."""
        among = self.candidates[open_window]
        best = self._best_label(open_window, among, prices, _FAR, is_quick=False)
        earned = (1 - prices[among]).sum() if best == _NONE else self._labels.rows["earned"][best]
        return float(earned)

    def good_path(
        self, open_window: int, among: Ints, prices: Floats, is_rough: bool = True
    ) -> list[int]:
        """Quickly find the candidates, in order, from which a window earns nearly the most.

        If rough, it may count a long drive as a short one.
        """
        rows, among, path = self._labels.rows, among[prices[among] < 1], []
        label = self._best_label(open_window, among, prices, _QUICK_FAR if is_rough else _FAR, True)
        if label == _NONE:
            return list(among)
        while label:
            path.append(int(rows["node"][label]))
            label = rows["parent"][label]
        return path[::-1]

    def _best_label(
        self, open_window: int, among: Ints, prices: Floats, far: float, is_quick: bool
    ) -> int:
        problem, profits = self._problem, 1 - prices[among]
        far_s = int(problem.typical_s * far)
        self._labels.parts[: len(among)] = -1
        return _longest(problem, open_window, among, profits, self._labels, far_s, is_quick)


def warm_up() -> None:
    """Compile the search for paths, or load it from the cache."""
    PathFinder(empty_problem()).earn_most(0, np.zeros(0))


@inlined
def _push(labels: _Labels, size: int, label: int) -> None:
    rows, heap, at = labels.rows, labels.heap, size + 1
    while at > 1 and rows[heap[at // 2]]["free"] > rows[label]["free"]:
        heap[at] = heap[at // 2]
        at //= 2
    heap[at] = label


@inlined
def _pop(labels: _Labels, size: int) -> int:
    rows, heap = labels.rows, labels.heap
    first, last, at = heap[1], heap[size], 1
    while 2 * at < size:
        child = 2 * at
        if child + 1 < size and rows[heap[child + 1]]["free"] < rows[heap[child]]["free"]:
            child += 1
        if rows[heap[child]]["free"] >= rows[last]["free"]:
            break
        heap[at], at = heap[child], child
    heap[at] = last
    return int(first)


@inlined
def _remembers(labels: _Labels, label: int, rental: int) -> bool:
    found = False
    for at in range(_MEMORY):
        found |= labels.memory[label, at] == rental
    return found


@inlined
def _beats(labels: _Labels, one: int, other: int) -> bool:
    """Whether all that can follow the other label can follow this one, and earn as much."""
    rows = labels.rows
    if rows[one]["free"] > rows[other]["free"] or rows[one]["earned"] < rows[other]["earned"]:
        return False
    for at in range(_MEMORY):
        rental = labels.memory[one, at]
        if rental not in (_NONE, rows[one]["node"]) and not _remembers(labels, other, rental):
            return False
    return True


@inlined
def _fill_memory(problem: Problem, labels: _Labels, label: int) -> None:
    """Remember the label's own rental and its parent's, as far as there is time to repeat them."""
    row, rentals, count = labels.rows[label], problem.rentals, 0
    for at in range(-1, _MEMORY):
        rental = row["node"] if at < 0 else labels.memory[row["parent"], at]
        if rental != _NONE and count < _MEMORY:
            ends = row["free"] + problem.drive_s[row["node"], rental] + rentals[rental, DURATION]
            if ends <= rentals[rental, LATEST_END]:
                labels.memory[label, count] = rental
                count += 1
    for at in range(count, _MEMORY):
        labels.memory[label, at] = _NONE


@inlined
def _keep(labels: _Labels, label: int) -> bool:
    """Add a label to its rental's, unless one of them beats it. Drop those that it beats."""
    rows, node = labels.rows, labels.rows[label]["node"]
    other = labels.latest[node]
    while other != _NONE:
        if _beats(labels, other, label):
            return False
        other = rows[other]["sibling"]
    other, last = labels.latest[node], label
    while other != _NONE:
        if _beats(labels, label, other):
            rows[other]["is_dropped"] = 1
        else:
            rows[last]["sibling"], last = other, other
        other = rows[other]["sibling"]
    rows[last]["sibling"], labels.latest[node] = _NONE, label
    return True


@inlined
def _begin(problem: Problem, window: int, candidates: Ints, labels: _Labels) -> int:
    """Make the window's own label, and one for each rental's earliest start. Return their count.

    Those are yet to be reached. Most paths lead to one of them, and only raise its earnings.
    """
    rows, rentals = labels.rows, problem.rentals
    for label in range(len(candidates) + 1):
        row = rows[label]
        row["earned"], row["is_dropped"], row["sibling"] = -1.0 if label else 0.0, 0, _NONE
        for at in range(_MEMORY):
            labels.memory[label, at] = _NONE
        if label:
            rental = row["node"] = labels.memory[label, 0] = candidates[label - 1]
            row["free"] = rentals[rental, EARLIEST_START] + rentals[rental, DURATION]
            labels.latest[rental], labels.floor[label - 1] = label, -1.0
        else:
            row["free"], row["node"] = (
                problem.open_windows[window, FREE_FROM],
                len(rentals) + window,
            )
        _push(labels, label, label)
    return len(candidates) + 1


@inlined
def _last_repeat(problem: Problem, labels: _Labels, label: int) -> int:
    """The last time at which a rental that the label remembers could start again."""
    last = int(labels.rows[label]["free"])
    for at in range(_MEMORY):
        rental = labels.memory[label, at]
        if rental != _NONE:
            last = max(
                last, problem.rentals[rental, LATEST_END] - problem.rentals[rental, DURATION]
            )
    return last


@inlined
def _reach(labels: _Labels, position: int, parent: int, earned: float) -> None:
    """Make a label the parent of a candidate's earliest start."""
    row = labels.rows[position + 1]
    row["earned"], row["parent"], row["is_dropped"] = earned, parent, 0
    labels.floor[position] = earned


@inlined
def _is_richest_so_far(labels: _Labels, position: int, part: int, earned: float) -> bool:
    if earned <= labels.parts[position, part]:
        return False
    for later in range(part, _PARTS):
        labels.parts[position, later] = max(labels.parts[position, later], earned)
    return True


@compiled
def _longest(
    problem: Problem,
    window: int,
    candidates: Ints,
    profits: Floats,
    labels: _Labels,
    far_s: int,
    is_quick: bool,
) -> int:
    """Return the best path's last label, or _NONE if labels run out. `profits` is by candidate."""
    rows, rentals, drive_s, road = labels.rows, problem.rentals, problem.drive_s, problem.road
    own, due = len(rentals) + window, problem.open_windows[window, DUE]
    count = waiting = _begin(problem, window, candidates, labels)
    # Candidates are in order of their earliest starts. Those from `first` to `stop` are near.
    best, richest, first, stop = 0, 0, 0, 0
    while waiting:
        label = _pop(labels, waiting)
        waiting -= 1
        free, node = rows[label]["free"], rows[label]["node"]
        while first < len(candidates) and rentals[candidates[first], LATEST_END] <= free:
            first += 1
        while stop < len(candidates) and rentals[candidates[stop], EARLIEST_START] < free + far_s:
            if richest:
                _reach(labels, stop, richest, rows[richest]["earned"] + profits[stop])
            stop += 1
        earned = rows[label]["earned"]
        if rows[label]["is_dropped"] or earned < 0:
            continue
        if not richest or earned > rows[richest]["earned"]:
            richest = label
        if earned > rows[best]["earned"] and arrival(road, free, drive_s[node, own]) <= due:
            best = label
        last_repeat = _last_repeat(problem, labels, label)
        for position in range(first, stop if label else len(candidates)):
            total, rental = earned + profits[position], candidates[position]
            opens, duration_s = rentals[rental, EARLIEST_START], rentals[rental, DURATION]
            closes = min(rentals[rental, LATEST_END], due) - duration_s
            start = max(arrival(road, free, drive_s[node, rental]), opens)
            if (total <= labels.floor[position]) | (start > closes):
                continue
            if _remembers(labels, label, rental):
                continue
            if start == opens and start + duration_s > last_repeat:
                _reach(labels, position, label, total)
                continue
            part = int((start - opens) * _PARTS / (closes - opens + 1))
            if is_quick and not _is_richest_so_far(labels, position, part, total):
                continue
            if count == len(rows):
                return _NONE
            new = rows[count]
            new["free"], new["earned"], new["node"] = start + duration_s, total, rental
            new["parent"], new["is_dropped"] = label, 0
            _fill_memory(problem, labels, count)
            if _keep(labels, count):
                _push(labels, waiting, count)
                count, waiting = count + 1, waiting + 1
    return best
