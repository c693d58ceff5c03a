"""Checks assignments against the windows and requests. It shares nothing with the allocator."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from app.domain.places import Place
from app.domain.travel import Travel
from app.domain.windows import FreeWindow, RentalRequest

# A request's id, its vehicle's id, its start and its end.
Assigned = tuple[str, str, int, int]


class _Drive(NamedTuple):
    origin: Place
    destination: Place
    leaves: int
    due: int
    name: str


def check_allocation(
    windows: Iterable[FreeWindow],
    requests: Iterable[RentalRequest],
    assignments: Sequence[Assigned],
    travel: Travel,
    seats: int,
) -> list[str]:
    """The violations, in words. There are none if every vehicle can do what it is given."""
    by_id = {request.id: request for request in requests}
    by_vehicle: dict[str, list[FreeWindow]] = defaultdict(list)
    for window in sorted(windows, key=lambda one: (one.earliest_departure, one.latest_arrival)):
        by_vehicle[window.vehicle_id].append(window)

    times_served = Counter(request_id for request_id, *_ in assignments)
    violations = [f"{name} is served {n} times" for name, n in times_served.items() if n > 1]
    inside: dict[FreeWindow, list[tuple[int, int, RentalRequest]]] = defaultdict(list)
    for request_id, vehicle_id, start, end in assignments:
        if request_id not in by_id:
            violations.append(f"{request_id} was never requested")
            continue
        violations += _against_request(by_id[request_id], start, end, seats)
        own = by_vehicle[vehicle_id]
        begun = bisect_right(own, start, key=lambda one: one.earliest_departure)
        if begun and end <= own[begun - 1].latest_arrival:
            inside[own[begun - 1]].append((start, end, by_id[request_id]))
        else:
            violations.append(f"{request_id} is not inside a free window of {vehicle_id}")

    drives = [drive for window, served in inside.items() for drive in _drives(window, served)]
    return violations + list(_late(drives, travel))


def _against_request(request: RentalRequest, start: int, end: int, seats: int) -> Iterator[str]:
    if end - start != request.duration_s:
        yield f"{request.id} lasts {end - start} s, not {request.duration_s} s"
    if start < request.earliest_departure:
        yield f"{request.id} starts before its earliest departure"
    if end > request.latest_arrival:
        yield f"{request.id} ends after its latest arrival"
    if request.passengers > seats:
        yield f"{request.id} has more passengers than there are seats"


def _drives(window: FreeWindow, served: list[tuple[int, int, RentalRequest]]) -> Iterator[_Drive]:
    place, free = window.origin, window.earliest_departure
    for start, end, request in sorted(served):
        yield _Drive(
            place, request.origin, free, start, f"{window.vehicle_id} reaches {request.id}"
        )
        place, free = request.destination, end
    name = f"{window.vehicle_id} is back for its owner"
    yield _Drive(place, window.destination, free, window.latest_arrival, name)


def _late(drives: Sequence[_Drive], travel: Travel) -> Iterator[str]:
    travel.prefetch((drive.origin, drive.destination) for drive in drives)
    for origin, destination, leaves, due, name in drives:
        if (late_s := travel.arrival(origin, destination, leaves) - due) > 0:
            yield f"{name} {late_s} s late"
