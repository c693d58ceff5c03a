"""The ways to allocate a file of requests to a file of free windows."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from app.allocation.allocator import Allocator, Placement, Policy
from app.allocation.availability import Availability
from app.allocation.batch.bound import Bound
from app.allocation.batch.deadline import Deadline
from app.allocation.batch.eft import batch_eft
from app.allocation.batch.exact import serve_most
from app.allocation.batch.local_search import serve_more, unserved
from app.allocation.ranking import LONG_AGO
from app.allocation.refusals import why_refused
from app.allocation.windows import timetables_of
from app.domain.plans import RegisteredVehicle
from app.domain.travel import Travel
from app.domain.windows import FreeWindow, RentalRequest, Timetable

Method = Literal["eft", "online", "moves", "flexible", "best", "exact"]

SEARCH_S = 30

POLICIES: Mapping[str, Policy] = {
    "online": Policy("eft", max_moves=0),
    # A start that can never slide had better suit a vehicle nearby than be the earliest.
    "moves": Policy("least_driving"),
    "flexible": Policy("eft"),
}
_IMPROVE_STEPS = 600
# After each this many requests the schedule is improved less often, so long files stay quick.
_THINNING = 2000


class Assignment(NamedTuple):
    """A request that is served: by which vehicle, and from when to when."""

    request_id: str
    vehicle_id: str
    start: int
    end: int


class Refused(NamedTuple):
    """A request that is not served, and why."""

    request_id: str
    reason: str


class Allocation(NamedTuple):
    """The result of a method. Each request is in one of the two lists, in the order given."""

    assignments: list[Assignment]
    refused: list[Refused]
    # Only from `exact`.
    bound: Bound | None = None


def allocate(
    windows: Iterable[FreeWindow],
    requests: Sequence[RentalRequest],
    travel: Travel,
    method: Method,
    *,
    seats: int,
    vehicles: Iterable[RegisteredVehicle] = (),
    seed: int = 0,
    seconds: float = SEARCH_S,
    clock: Callable[[], float] | None = None,
    rentals_on_time: float = 0,
) -> Allocation:
    """Give requests to free windows by one of the methods.

    All requests are taken as made in advance, and must have distinct ids. No vehicle's windows may
    overlap. `best` and `exact` need the clock, and stop after `seconds` on it. A vehicle that is
    not among `vehicles` has `seats` seats and no features.
    """
    timetables = timetables_of(windows, seats, vehicles)
    held = [_held(request)._replace(flexible=method == "flexible") for request in requests]
    if method in POLICIES:
        policy = replace(POLICIES[method], rentals_on_time=rentals_on_time)
        booked, refused = one_at_a_time(timetables, held, travel, policy, seed)
        return Allocation(_assignments(booked, requests), refused)
    booked = batch_eft(timetables, held, travel, rentals_on_time)
    availability, bound = Availability(travel, booked, rentals_on_time), None
    if method != "eft":
        if clock is None:
            raise ValueError(f"{method} needs a clock")
        if method == "best":
            serve_more(availability, held, seed, Deadline(clock, seconds))
        else:
            bound = serve_most(availability, held, seed, Deadline(clock, seconds))
    refused = [
        Refused(request.id, why_refused(availability, request, LONG_AGO).reason)
        for request in unserved(availability, held)
    ]
    return Allocation(_assignments(availability.timetables, requests), refused, bound)


def one_at_a_time(
    timetables: Sequence[Timetable],
    requests: Sequence[RentalRequest],
    travel: Travel,
    policy: Policy,
    seed: int,
) -> tuple[list[Timetable], list[Refused]]:
    """Decide requests in order, as the service would if it had time to improve in between."""
    allocator = Allocator(travel, policy)
    allocator.load(timetables)
    latest = {timetable.vehicle_id: timetable for timetable in timetables}

    def commit(changed: Iterable[Timetable]) -> None:
        for timetable in changed:
            allocator.put(timetable)
            latest[timetable.vehicle_id] = timetable

    refused = []
    for at, request in enumerate(requests):
        if at % (1 + at // _THINNING) == 0:
            commit(allocator.improve(LONG_AGO, seed << 32 | at, _IMPROVE_STEPS))
        decision = allocator.decide(request, LONG_AGO)
        if isinstance(decision, Placement):
            commit(decision.timetables)
        else:
            refused.append(Refused(request.id, decision.reason))
    return list(latest.values()), refused


def _held(request: RentalRequest) -> RentalRequest:
    """A rental of no length holds its vehicle for a second, so that rentals have one order."""
    if request.duration_s:
        return request
    return request._replace(duration_s=1, latest_arrival=request.latest_arrival + 1)


def _assignments(
    timetables: Iterable[Timetable], requests: Sequence[RentalRequest]
) -> list[Assignment]:
    served = {
        booking.request.id: (timetable.vehicle_id, booking.start)
        for timetable in timetables
        for booking in timetable.bookings
    }
    assignments = []
    for request in requests:
        if request.id in served:
            vehicle_id, start = served[request.id]
            end = start + request.duration_s
            assignments.append(
                Assignment(request_id=request.id, vehicle_id=vehicle_id, start=start, end=end)
            )
    return assignments
