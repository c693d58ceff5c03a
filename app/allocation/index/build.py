"""Builds the tree of free windows, and keeps it balanced as rows come and go."""

import math
from typing import TypeVar

import numpy as np

from app.allocation.index import layout
from app.allocation.index.layout import (
    AXIS,
    BOXED,
    COLUMNS,
    COUNT,
    DIRECT_M,
    DUE,
    FREE_FROM,
    HIGH,
    LEFT,
    LOW,
    NODE_FIELDS,
    NONE,
    PAGE,
    PAGE_ROWS,
    PARENT,
    RIGHT,
    ROOT,
    VEHICLE,
)
from app.jit.decorators import Floats, Ints

# Rebuilding keeps any tree that fits in memory far shallower than this.
MAX_DEPTH = 256

# A new page is left with room to spare.
_FILL_ROWS = 24
# While the rows span this many of their mean length, a split in time halves nearly every search.
_LONG_SPAN = 4
# After that, time and space have no common unit, so they take turns.
_TIME_EVERY = 5
# One long direct drive spoils a whole box's bound on added driving, so lengths are split early.
_DIRECT_WEIGHT = 2
_SAMPLE_ROWS = 256

_Array = TypeVar("_Array", Ints, Floats)


class Tree:
    """The arrays of the k-d tree, built from a row for each window. They grow as needed."""

    def __init__(self, rows: Floats) -> None:
        leaves = len(rows) // _FILL_ROWS + 1
        # Zeroed memory costs nothing until it is written to, so the room to grow is free.
        self.nodes = np.zeros((4 * leaves, NODE_FIELDS), dtype=np.int64)
        self.boxes = np.zeros((4 * leaves, 2, BOXED))
        self.pages = np.zeros((2 * leaves, COLUMNS, PAGE_ROWS))
        self._spare_nodes = list(range(len(self.nodes) - 1, ROOT, -1))
        self._spare_pages = list(range(len(self.pages) - 1, -1, -1))
        self._stack = np.zeros(MAX_DEPTH, dtype=np.int64)
        self.nodes[ROOT, PARENT] = NONE
        self._build(ROOT, 0, rows, np.arange(len(rows)))

    def insert(self, rows: Floats, i: int) -> None:
        """Add row `i`, and split its leaf if that is now full."""
        full = layout.insert(self.nodes, self.boxes, self.pages, rows, i)
        if full != NONE:
            self._split(full)

    def delete(self, rows: Floats, i: int) -> None:
        """Take out row `i`, and drop its leaf if that is now empty."""
        emptied = layout.delete(self.nodes, self.boxes, self.pages, self._stack, rows, i)
        if emptied not in (NONE, ROOT):
            self._drop(emptied)

    def _split(self, leaf: int) -> None:
        """Rebuilds the leaf, or the smallest subtree that has grown too tall above it."""
        path = [leaf]
        while path[-1] != ROOT:
            path.append(self.nodes.item(path[-1], PARENT))
        too_tall = (
            height
            for height, node in enumerate(path)
            if height > 2 + 2 * math.log2(1 + self.nodes.item(node, COUNT) / _FILL_ROWS)
        )
        height = next(too_tall, 0)
        rows = np.concatenate(self._dismantle(path[height]))
        self._build(path[height], len(path) - 1 - height, rows, np.arange(len(rows)))

    def _drop(self, leaf: int) -> None:
        """The sibling of an empty leaf takes their parent's place."""
        nodes = self.nodes
        parent = nodes.item(leaf, PARENT)
        sibling = nodes.item(parent, LEFT) + nodes.item(parent, RIGHT) - leaf
        nodes[parent, LEFT:] = nodes[sibling, LEFT:]
        if nodes[parent, LEFT] != NONE:
            nodes[nodes[parent, LEFT : RIGHT + 1], PARENT] = parent
        self._spare_nodes += (leaf, sibling)
        self._spare_pages.append(nodes.item(leaf, PAGE))

    def _dismantle(self, node: int) -> list[Floats]:
        """Frees everything under the node, and returns its rows."""
        fields = self.nodes[node].tolist()
        left, right, page, count = fields[LEFT], fields[RIGHT], fields[PAGE], fields[COUNT]
        if left == NONE:
            self._spare_pages.append(page)
            return [self.pages[page, :, :count].T]
        self._spare_nodes += (left, right)
        return self._dismantle(left) + self._dismantle(right)

    def _build(self, node: int, depth: int, rows: Floats, chosen: Ints) -> None:
        if len(chosen) <= _FILL_ROWS:
            self._build_leaf(node, rows[chosen])
            return
        axis = _axis_to_split(rows[chosen[:: len(chosen) // _SAMPLE_ROWS + 1]], depth)
        leaves = math.ceil(len(chosen) / _FILL_ROWS)
        half = len(chosen) * (leaves // 2) // leaves
        chosen = chosen[rows[chosen, axis].argpartition(half)]
        left, right = self._new_node(node), self._new_node(node)
        self._build(left, depth + 1, rows, chosen[:half])
        self._build(right, depth + 1, rows, chosen[half:])
        fields = self.nodes[node]
        fields[LEFT], fields[RIGHT], fields[AXIS] = left, right, axis
        fields[PAGE], fields[COUNT] = NONE, len(chosen)
        boxes = self.boxes
        np.minimum(boxes[left, LOW], boxes[right, LOW], out=boxes[node, LOW])
        np.maximum(boxes[left, HIGH], boxes[right, HIGH], out=boxes[node, HIGH])

    def _build_leaf(self, node: int, rows: Floats) -> None:
        if not self._spare_pages:
            self._spare_pages += _next_numbers(self.pages)
            self.pages = _doubled(self.pages)
        page = self._spare_pages.pop()
        self.pages[page, :, : len(rows)] = rows.T
        fields = self.nodes[node]
        fields[LEFT] = fields[RIGHT] = NONE
        fields[PAGE], fields[COUNT] = page, len(rows)
        self.boxes[node, LOW] = rows[:, :BOXED].min(axis=0, initial=math.inf)
        self.boxes[node, HIGH] = rows[:, :BOXED].max(axis=0, initial=-math.inf)

    def _new_node(self, parent: int) -> int:
        if not self._spare_nodes:
            self._spare_nodes += _next_numbers(self.nodes)
            self.nodes, self.boxes = _doubled(self.nodes), _doubled(self.boxes)
        node = self._spare_nodes.pop()
        self.nodes[node, PARENT] = parent
        return node


def _axis_to_split(sample: Floats, depth: int) -> int:
    spreads = (sample.max(axis=0) - sample.min(axis=0)).tolist()
    if spreads[FREE_FROM] > _LONG_SPAN * (sample[:, DUE] - sample[:, FREE_FROM]).mean():
        return FREE_FROM
    spreads[DIRECT_M] *= _DIRECT_WEIGHT
    in_space = max(range(DIRECT_M + 1), key=spreads.__getitem__)
    in_time = max(FREE_FROM, DUE, key=spreads.__getitem__)
    turns = (in_time, in_space) if (depth + 1) % _TIME_EVERY == 0 else (in_space, in_time)
    # Windows that are all alike, as at a depot, are told apart by their vehicles.
    return next((axis for axis in turns if spreads[axis] > 0), VEHICLE)


def _next_numbers(array: _Array) -> range:
    return range(2 * len(array) - 1, len(array) - 1, -1)


def _doubled(array: _Array) -> _Array:
    larger = np.zeros((2 * len(array), *array.shape[1:]), dtype=array.dtype)
    larger[: len(array)] = array
    return larger
