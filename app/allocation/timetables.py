"""Every vehicle's timetable, in little memory.

As Python objects a window takes about 400 bytes, and packed about 60. Only the timetables that were
put last are kept as objects.
"""

import pickle
from collections import OrderedDict
from collections.abc import Iterator

from app.domain.places import Place
from app.domain.windows import Booking, FreeWindow, RentalRequest, Timetable

# Windows and bookings that may be kept as objects.
UNPACKED_ITEMS = 150_000


class Timetables:
    def __init__(self) -> None:
        self._unpacked: OrderedDict[str, Timetable] = OrderedDict()
        self._unpacked_items = 0
        self._packed: dict[str, bytes] = {}

    def __contains__(self, vehicle_id: str) -> bool:
        return vehicle_id in self._unpacked or vehicle_id in self._packed

    def __getitem__(self, vehicle_id: str) -> Timetable:
        if vehicle_id in self._unpacked:
            return self._unpacked[vehicle_id]
        return _unpack(vehicle_id, self._packed[vehicle_id])

    def __iter__(self) -> Iterator[Timetable]:
        yield from self._unpacked.values()
        yield from (_unpack(*packed) for packed in self._packed.items())

    def get(self, vehicle_id: str) -> Timetable | None:
        known = vehicle_id in self
        return self[vehicle_id] if known else None

    def put(self, timetable: Timetable) -> None:
        self.discard(timetable.vehicle_id)
        self._unpacked[timetable.vehicle_id] = timetable
        self._unpacked_items += _items(timetable)
        while self._unpacked_items > UNPACKED_ITEMS:
            vehicle_id, oldest = self._unpacked.popitem(last=False)
            self._unpacked_items -= _items(oldest)
            self._packed[vehicle_id] = _pack(oldest)

    def discard(self, vehicle_id: str) -> None:
        if vehicle_id in self._unpacked:
            self._unpacked_items -= _items(self._unpacked.pop(vehicle_id))
        else:
            self._packed.pop(vehicle_id, None)


def _items(timetable: Timetable) -> int:
    return 1 + len(timetable.idle) + len(timetable.bookings)


def _pack(timetable: Timetable) -> bytes:
    idle = [(*origin, *destination, *times) for _, origin, destination, *times in timetable.idle]
    bookings = [
        (start, request_id, tuple(origin), tuple(destination), *terms)
        for (request_id, origin, destination, *terms), start in timetable.bookings
    ]
    return pickle.dumps((timetable.seats, idle, bookings))


def _unpack(vehicle_id: str, packed: bytes) -> Timetable:
    seats, idle, bookings = pickle.loads(packed)
    windows = [
        FreeWindow(vehicle_id, Place(from_lat, from_lon), Place(to_lat, to_lon), free_from, due)
        for from_lat, from_lon, to_lat, to_lon, free_from, due in idle
    ]
    booked = [
        Booking(RentalRequest(request_id, Place(*origin), Place(*destination), *terms), start)
        for start, request_id, origin, destination, *terms in bookings
    ]
    return Timetable(vehicle_id, seats, tuple(windows), tuple(booked))
