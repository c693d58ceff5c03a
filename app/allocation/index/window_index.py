"""The index of free windows: which are best for a request, if drives go in straight lines."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import reduce
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from app.allocation.index.build import MAX_DEPTH, Tree
from app.allocation.index.layout import (
    COLUMNS,
    COUNT,
    DESTINATION,
    DUE,
    FREE_FROM,
    HIGH,
    ORIGIN,
    PAGE_ROWS,
    ROOT,
    SEATS,
    VEHICLE,
    complete,
)
from app.allocation.index.query import Rank, search
from app.allocation.ranking import query_for
from app.domain.places import Place
from app.domain.windows import FreeWindow, RentalRequest, Timetable
from app.jit.decorators import Floats, Ints

Ranked = tuple[Rank, FreeWindow]
# The vehicles that count, or None for all.
Only = Collection[str] | None

EVERY = 0
_FIRST_FEW = 8

_ANY_VEHICLE = np.zeros(0, dtype=np.bool_)


class WindowIndex:
    """Finds free windows for a request.

    Drives are straight lines, at `s_per_m` seconds a metre and `leg_s` more for each. With an
    `s_per_m` of 0 they take no time at all.
    """

    def __init__(
        self, road: Ints, vehicles: Iterable[tuple[Timetable, Sequence[FreeWindow]]], leg_s: int = 0
    ) -> None:
        """Each vehicle is given as its timetable, for its seats and features, and its windows."""
        self._road, self._leg_s = road, leg_s
        self._numbers: dict[str, int] = {}
        self._vehicle_ids: list[str] = []
        self._spare_numbers: list[int] = []
        # For each feature, the numbers of the vehicles that have it.
        self._fitted: dict[str, set[int]] = {}
        # The same as masks, for the features that have been asked for since the fleet changed.
        self._fitted_masks: dict[str, NDArray[np.bool_]] = {}
        values = chain.from_iterable(
            row for vehicle, windows in vehicles for row in self._rows(vehicle, windows)
        )
        self._tree = Tree(_completed(np.fromiter(values, np.float64).reshape(-1, COLUMNS)))
        self._stack = np.zeros((MAX_DEPTH, 3), dtype=np.int64)
        self._found = np.zeros((0, 3), dtype=np.int64)

    def __len__(self) -> int:
        return self._tree.nodes.item(ROOT, COUNT)

    @property
    def most_seats(self) -> int:
        """The seats of the largest vehicle that has a free window, or 0 if none has."""
        return int(self._tree.boxes[ROOT, HIGH, SEATS]) if len(self) else 0

    def replace(
        self, vehicle: Timetable, old: Sequence[FreeWindow], new: Sequence[FreeWindow]
    ) -> None:
        """Take out some windows of one vehicle, and put in others."""
        if not old and not new:
            return
        rows = _completed(np.array(self._rows(vehicle, (*old, *new)), dtype=np.float64))
        for i in range(len(old)):
            self._tree.delete(rows, i)
        for i in range(len(old), len(rows)):
            self._tree.insert(rows, i)

    def forget(self, vehicle_id: str) -> None:
        """Free the number of a vehicle that has no window left in the index."""
        if vehicle_id in self._numbers:
            self._spare_numbers.append(number := self._numbers.pop(vehicle_id))
            for numbers in self._fitted.values():
                numbers.discard(number)
            self._fitted_masks.clear()

    def has_features(self, needs: frozenset[str]) -> bool:
        """Say whether any one vehicle that has had a free window meets all of these needs."""
        return not needs or bool(self._allowed(needs, None).any())

    def best(
        self, request: RentalRequest, now: int, order: int, s_per_m: float, only: Only = None
    ) -> Ranked | None:
        """Return the best window that fits, with its rank, or None if none fits.

        A tie goes to the least vehicle id, and then to the earliest window.
        """
        found = self._search(request, now, order, s_per_m, only, wanted=1, ties=True)
        if len(found) > 1:
            pages, rows = np.divmod(found[:, 2], PAGE_ROWS)
            numbers = self._tree.pages[pages, VEHICLE, rows].astype(np.int64)
            least = min(numbers.tolist(), key=self._vehicle_ids.__getitem__)
            found = found[numbers == least]
        ranked = map(self._ranked, found.tolist())
        return min(ranked, key=lambda one: one[1].earliest_departure, default=None)

    def shortlist(
        self,
        request: RentalRequest,
        now: int,
        order: int,
        s_per_m: float,
        wanted: int,
        only: Only = None,
    ) -> list[FreeWindow]:
        """Return the `wanted` best windows in order, or with `EVERY`, all that fit in no order."""
        found = self._search(request, now, order, s_per_m, only, wanted=wanted, ties=False)
        return [self._ranked(entry)[1] for entry in found[: wanted or None].tolist()]

    def in_order(
        self, request: RentalRequest, now: int, order: int, s_per_m: float, only: Only = None
    ) -> Iterator[Ranked]:
        """Yield the windows that fit with their ranks, best first, and find them only as needed."""
        wanted, given = _FIRST_FEW, 0
        while True:
            # With all that tie, so that a longer list begins with the same windows.
            found = self._search(request, now, order, s_per_m, only, wanted=wanted, ties=True)
            yield from map(self._ranked, found[given:].tolist())
            if len(found) < wanted:
                return
            wanted, given = 4 * len(found), len(found)

    def _search(
        self,
        request: RentalRequest,
        now: int,
        order: int,
        s_per_m: float,
        only: Only,
        *,
        wanted: int,
        ties: bool,
    ) -> Ints:
        tree, origin, destination = self._tree, request.origin, request.destination
        if len(self._found) < len(self):
            self._found = np.zeros((2 * len(self), 3), dtype=np.int64)
        count = search(
            tree.nodes,
            tree.boxes,
            tree.pages,
            self._road,
            self._allowed(request.needs, only),
            query_for(request, now, order),
            # A whole number of degrees would have the search compiled again.
            (float(origin.lat), float(origin.lon), float(destination.lat), float(destination.lon)),
            request.passengers,
            float(s_per_m),
            self._leg_s if s_per_m else 0,
            wanted,
            ties,
            self._stack,
            self._found,
        )
        return self._found[:count]

    def _ranked(self, entry: list[int]) -> Ranked:
        first, second, position = entry
        page, row = divmod(position, PAGE_ROWS)
        values = self._tree.pages[page, :, row].tolist()
        return (first, second), FreeWindow(
            vehicle_id=self._vehicle_ids[int(values[VEHICLE])],
            origin=Place(values[ORIGIN], values[ORIGIN + 1]),
            destination=Place(values[DESTINATION], values[DESTINATION + 1]),
            earliest_departure=int(values[FREE_FROM]),
            latest_arrival=int(values[DUE]),
        )

    def _rows(self, vehicle: Timetable, windows: Sequence[FreeWindow]) -> list[list[float]]:
        """A row for each of one vehicle's windows. `complete` works out the columns left at 0."""
        rows = []
        for window in windows:
            row = [0.0] * COLUMNS
            row[VEHICLE], row[SEATS] = self._number(vehicle), vehicle.seats
            row[FREE_FROM], row[DUE] = window.earliest_departure, window.latest_arrival
            row[ORIGIN], row[ORIGIN + 1] = window.origin
            row[DESTINATION], row[DESTINATION + 1] = window.destination
            rows.append(row)
        return rows

    def _number(self, vehicle: Timetable) -> int:
        vehicle_id = vehicle.vehicle_id
        if vehicle_id not in self._numbers:
            if not self._spare_numbers:
                self._spare_numbers.append(len(self._vehicle_ids))
                self._vehicle_ids.append(vehicle_id)
            self._numbers[vehicle_id] = number = self._spare_numbers.pop()
            self._vehicle_ids[number] = vehicle_id
            for feature in vehicle.features:
                self._fitted.setdefault(feature, set()).add(number)
            self._fitted_masks.clear()
        return self._numbers[vehicle_id]

    def _allowed(self, needs: frozenset[str], only: Only) -> NDArray[np.bool_]:
        """Which vehicles count, by number. An empty mask stands for all."""
        if only is None and not needs:
            return _ANY_VEHICLE
        masks = [self._fitted_mask(need) for need in needs]
        if only is not None:
            masks.append(self._mask(self._numbers[name] for name in only if name in self._numbers))
        return reduce(np.logical_and, masks)

    def _fitted_mask(self, feature: str) -> NDArray[np.bool_]:
        if feature not in self._fitted:
            # Renters may ask for any word, so these are not remembered.
            return self._mask(())
        if feature not in self._fitted_masks:
            self._fitted_masks[feature] = self._mask(self._fitted[feature])
        return self._fitted_masks[feature]

    def _mask(self, numbers: Iterable[int]) -> NDArray[np.bool_]:
        mask = np.zeros(len(self._vehicle_ids), dtype=np.bool_)
        mask[list(numbers)] = True
        return mask


def _completed(rows: Floats) -> Floats:
    complete(rows)
    return rows
