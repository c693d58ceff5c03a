"""The independent check of an allocation. It shares no code with the allocator."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from app.domain.places import Place
from app.domain.plans import RegisteredVehicle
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
    vehicles: Iterable[RegisteredVehicle] = (),
) -> list[str]:
    """Return a sentence for each rule that the assignments break, or nothing if they are valid.

    A vehicle that is not among `vehicles` has `seats` seats and no features.
    """
    registered = {vehicle.id: vehicle for vehicle in vehicles}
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
        vehicle = registered.get(vehicle_id) or RegisteredVehicle(vehicle_id, seats)
        violations += _against_request(by_id[request_id], start, end, vehicle)
        own = by_vehicle[vehicle_id]
        begun = bisect_right(own, start, key=lambda one: one.earliest_departure)
        if begun and end <= own[begun - 1].latest_arrival:
            inside[own[begun - 1]].append((start, end, by_id[request_id]))
        else:
            violations.append(f"{request_id} is not inside a free window of {vehicle_id}")

    drives = [drive for window, served in inside.items() for drive in _drives(window, served)]
    return violations + list(_late(drives, travel))


def _against_request(
    request: RentalRequest, start: int, end: int, vehicle: RegisteredVehicle
) -> Iterator[str]:
    """Yield the ways in which a rental's times or party do not fit its request and vehicle."""
    if end - start != request.duration_s:
        yield f"{request.id} lasts {end - start} s, not {request.duration_s} s"
    if start < request.earliest_departure:
        yield f"{request.id} starts before its earliest departure"
    if end > request.latest_arrival:
        yield f"{request.id} ends after its latest arrival"
    if request.passengers > vehicle.seats:
        yield f"{request.id} has more passengers than there are seats"
    for need in sorted(request.needs - vehicle.features):
        yield f"{request.id} needs {need}, which {vehicle.id} lacks"


def _drives(window: FreeWindow, served: list[tuple[int, int, RentalRequest]]) -> Iterator[_Drive]:
    """Yield the empty drives in a free window: to each rental in turn, and then to its owner."""
    place, free = window.origin, window.earliest_departure
    for start, end, request in sorted(served):
        yield _Drive(
            origin=place,
            destination=request.origin,
            leaves=free,
            due=start,
            name=f"{window.vehicle_id} reaches {request.id}",
        )
        place, free = request.destination, end
    name = f"{window.vehicle_id} is back for its owner"
    yield _Drive(
        origin=place,
        destination=window.destination,
        leaves=free,
        due=window.latest_arrival,
        name=name,
    )


def _late(drives: Sequence[_Drive], travel: Travel) -> Iterator[str]:
    """Yield a violation for each drive that arrives after it is due."""
    travel.prefetch((drive.origin, drive.destination) for drive in drives)
    for drive in drives:
        late_s = travel.arrival(drive.origin, drive.destination, drive.leaves) - drive.due
        if late_s > 0:
            yield f"{drive.name} {late_s} s late"
