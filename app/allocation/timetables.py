"""Holds every vehicle's timetable in little memory.

A window takes several times as much memory as Python objects as it does packed into bytes. So only
the timetables that were put last are kept as objects.
"""

import pickle
from collections import OrderedDict
from collections.abc import Iterator
from typing import Any

from app.domain.places import Place
from app.domain.windows import Booking, FreeWindow, RentalRequest, Timetable

# Windows and bookings that may be kept as objects.
UNPACKED_ITEMS = 150_000

_PLACE_FIELDS = frozenset({"origin", "destination"})


class Timetables:
    """Timetables by vehicle id. Iterating gives the timetables, not the ids."""

    def __init__(self) -> None:
        self._unpacked: OrderedDict[str, Timetable] = OrderedDict()
        self._unpacked_items = 0
        self._packed: dict[str, bytes] = {}

    def __contains__(self, vehicle_id: str) -> bool:
        return vehicle_id in self._unpacked or vehicle_id in self._packed

    def __getitem__(self, vehicle_id: str) -> Timetable:
        if vehicle_id in self._unpacked:
            return self._unpacked[vehicle_id]
        return _unpack(self._packed[vehicle_id])

    def __iter__(self) -> Iterator[Timetable]:
        yield from self._unpacked.values()
        yield from map(_unpack, self._packed.values())

    def get(self, vehicle_id: str) -> Timetable | None:
        """Return a vehicle's timetable, or None if it is unknown."""
        known = vehicle_id in self
        return self[vehicle_id] if known else None

    def put(self, timetable: Timetable) -> None:
        """Add or replace a timetable, and pack the oldest ones if too many are unpacked."""
        self.discard(timetable.vehicle_id)
        self._unpacked[timetable.vehicle_id] = timetable
        self._unpacked_items += _items(timetable)
        while self._unpacked_items > UNPACKED_ITEMS:
            vehicle_id, oldest = self._unpacked.popitem(last=False)
            self._unpacked_items -= _items(oldest)
            self._packed[vehicle_id] = _pack(oldest)

    def discard(self, vehicle_id: str) -> None:
        """Forget a vehicle, if it is known."""
        if vehicle_id in self._unpacked:
            self._unpacked_items -= _items(self._unpacked.pop(vehicle_id))
        else:
            self._packed.pop(vehicle_id, None)


def _items(timetable: Timetable) -> int:
    return 1 + len(timetable.idle) + len(timetable.bookings)


def _pack(timetable: Any) -> bytes:
    """Pickle every field, whatever fields there are, in plain tuples, which are small and quick."""
    idle = [_plain(window) for window in timetable.idle]
    bookings = [tuple(each._replace(request=_plain(each.request))) for each in timetable.bookings]
    return pickle.dumps(tuple(timetable._replace(idle=idle, bookings=bookings)))


def _unpack(packed: bytes) -> Timetable:
    timetable = Timetable._make(pickle.loads(packed))
    bookings = map(Booking._make, timetable.bookings)
    return timetable._replace(
        idle=tuple(_restored(FreeWindow, values) for values in timetable.idle),
        bookings=tuple(
            each._replace(request=_restored(RentalRequest, each.request)) for each in bookings
        ),
    )


def _plain(record: FreeWindow | RentalRequest) -> tuple[object, ...]:
    return tuple([tuple(value) if isinstance(value, Place) else value for value in record])


def _restored(kind: Any, values: tuple[Any, ...]) -> Any:
    fields = zip(kind._fields, values, strict=True)
    return kind._make([Place(*value) if name in _PLACE_FIELDS else value for name, value in fields])
