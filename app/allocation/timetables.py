"""Every vehicle's timetable, in little memory.

As Python objects a window takes about 400 bytes, and packed about 60. Only the timetables that were
used last are kept as objects.
"""

import pickle
from collections import OrderedDict
from collections.abc import Iterator

from app.domain.places import Place
from app.domain.windows import Booking, FreeWindow, Request, Timetable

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
            self._unpacked.move_to_end(vehicle_id)
            return self._unpacked[vehicle_id]
        timetable = _unpack(vehicle_id, self._packed[vehicle_id])
        self.put(timetable)
        return timetable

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
    idle = [(_coordinates(window), *window[3:]) for window in timetable.idle]
    bookings = [
        (start, request.id, _coordinates(request), *request[3:])
        for request, start in timetable.bookings
    ]
    return pickle.dumps((timetable.seats, idle, bookings))


def _coordinates(journey: FreeWindow | Request) -> tuple[float, ...]:
    return tuple(map(float, (*journey.origin, *journey.destination)))


def _unpack(vehicle_id: str, packed: bytes) -> Timetable:
    seats, idle, bookings = pickle.loads(packed)
    return Timetable(
        vehicle_id,
        seats,
        tuple(FreeWindow(vehicle_id, *_places(ends), *times) for ends, *times in idle),
        tuple(
            Booking(Request(request_id, *_places(ends), *terms), start)
            for start, request_id, ends, *terms in bookings
        ),
    )


def _places(coordinates: tuple[float, ...]) -> tuple[Place, Place]:
    return Place(*coordinates[:2]), Place(*coordinates[2:])
