"""Making room among owners' rides for a request that fits no free window. It costs no trip."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from app.domain.commitments import Commitment
from app.domain.spans import FixedSpan
from app.domain.times import HOUR_S
from app.domain.vehicles import Vehicle, VehicleSpec
from app.domain.windows import Booking, RentalRequest
from app.schedule.days_ahead import leaves_room_ahead
from app.schedule.exchange import Held, exchange
from app.schedule.replanning import leeway_of, reach_of, serve_rides
from app.schedule.schedule import Schedule
from app.schedule.stretches import Owners, Stretch, carried_by

# A longer request gets one vehicle, whose rides are then planned again day by day.
_LONGEST_AT_ONCE_S = 16 * HOUR_S
# That vehicle's rides this close to the request are planned again too.
_AROUND_S = 2 * HOUR_S
# How many of the nearest clusters are looked at, and how many clusters or vehicles are tried.
_NEAREST, _MOST_TRIED = 8, 3
# It is not the request's own id, so that asking again poses the same problem.
_WANTED = "wanted"


class Room(NamedTuple):
    """A vehicle that is now free for a request, from this start."""

    vehicle_id: str
    start: int


def room_for_renter(schedule: Schedule, request: RentalRequest, keeps_times: bool) -> Room | None:
    """Make room in one of the nearest clusters. With `keeps_times`, rides only change vehicle."""
    promising = (
        each
        for each in schedule.fleet.nearest_clusters(request.origin, _NEAREST)
        if _might_fit(schedule, each, request, keeps_times)
    )
    nearest = [each for each, _ in zip(promising, range(_MOST_TRIED), strict=False)]
    return _room(schedule, request, nearest, keeps_times, is_promised=False)


def room_for_member(
    schedule: Schedule, request: RentalRequest, is_promised: bool = False, had: str = ""
) -> Room | None:
    """Make room on one of a member's own vehicles, by moving rides within their time windows.

    One that `is_promised` may make rides less punctual, and prefers the vehicle that it `had`.
    """
    cluster_id = request.own_cluster_id or ""
    vehicles = [schedule.fleet[key] for key in schedule.fleet.ids_of(cluster_id)]
    if not any(each.state.horizon for each in vehicles):
        return None
    is_planned = all(request.latest_arrival <= each.state.horizon for each in vehicles)
    is_short = request.duration_s <= _LONGEST_AT_ONCE_S
    trial, undo = schedule.trial()

    def rooms() -> Iterator[Room | None]:
        if not (is_planned and is_short):
            for each in _one_of_each_kind(vehicles, request, had):
                yield _clear(trial, each, request, is_promised)
        if is_short:
            yield _room(trial, request, [cluster_id], False, is_promised)

    for room in filter(None, rooms()):
        if is_planned or leaves_room_ahead(schedule, request, *room, is_promised):
            return room
        undo()
    return None


def _might_fit(
    schedule: Schedule, cluster_id: str, request: RentalRequest, keeps_times: bool
) -> bool:
    """Whether some vehicle is spare at every moment that the request must cover."""
    vehicles = [schedule.fleet[key] for key in schedule.fleet.ids_of(cluster_id)]
    first = request.latest_arrival - request.duration_s
    last = max(request.earliest_departure, schedule.now) + request.duration_s
    if len(vehicles) < 1 + keeps_times or not any(
        last <= each.state.horizon and each.state.spec.suits(request.passengers, request.needs)
        for each in vehicles
    ):
        return False
    bookings = (it for each in vehicles for it in each.timetable.bookings)
    fixed = (it for each in vehicles for it in each.fixed if keeps_times or not it.ride)
    taken = [
        (it.start, it.end)
        for periods in (bookings, fixed)
        for it in periods
        if it.start < last and first < it.end
    ]
    return not any(
        sum(start <= max(at, first) < end for start, end in taken) >= len(vehicles)
        for at, _ in taken
    )


def _room(
    schedule: Schedule,
    request: RentalRequest,
    cluster_ids: Sequence[str],
    keeps_times: bool,
    is_promised: bool,
) -> Room | None:
    """Plan each cluster again with the request as a span, and use the first in which it fits."""
    is_member = request.own_cluster_id is not None
    leeway = leeway_of(schedule, "default" if is_member else "quick", keeps_times)
    reaches = []
    for owners in (Owners(schedule, each) for each in cluster_ids):
        span = _span_of(request, owners.cut)
        since, until = reach_of(owners, span.start, span.end + span.slack_s)
        if span.slack_s >= 0 and (is_promised or not _has_rides_at_risk(owners, since, until)):
            reaches.append((owners, since, until, span))
    # So that one query reads the trips of all the clusters.
    carried_by(schedule, [it for each in reaches for _, it in each[0].starting(*each[1:3])])
    posed = []
    for owners, since, until, span in reaches:
        stretch = Stretch(owners, since, until)
        posed.append((stretch, stretch.problem(leeway, wanted=[span])))
    plans = schedule.planner.solve([problem for _, problem in posed])
    for (stretch, _), plan in zip(posed, plans, strict=True):
        if plan is None or plan.unplanned or not (is_promised or stretch.is_punctual(plan)):
            continue
        for itinerary in plan.itineraries:
            starts = [span.start for span in itinerary.spans if span.id == _WANTED]
            if starts and stretch.apply(plan) is not None:
                return Room(itinerary.vehicle_id, starts[0])
    return None


def _span_of(request: RentalRequest, not_before: int) -> FixedSpan:
    start = max(request.earliest_departure, not_before)
    return FixedSpan(
        id=_WANTED,
        origin=request.origin,
        destination=request.destination,
        start=start,
        end=start + request.duration_s,
        passengers=request.passengers,
        needs=request.needs,
        # So that a loose request does not open many days to change.
        slack_s=min(request.latest_arrival - request.duration_s - start, _LONGEST_AT_ONCE_S),
        gives_way=True,
        is_rental=True,
    )


def _has_rides_at_risk(owners: Owners, since: int, until: int) -> bool:
    """Any room that there is belongs to those."""
    fixed = (each for vehicle in owners.vehicles.values() for each in vehicle.fixed)
    return any(it.ride and it.at_risk and since < it.end and it.start < until for it in fixed)


def _one_of_each_kind(
    vehicles: Sequence[Vehicle], request: RentalRequest, had: str
) -> Iterator[Vehicle]:
    """Yield vehicles that only rides are in the way on: the smallest first, and the least busy."""
    start, ranked = request.earliest_departure, []
    for each in vehicles:
        spec, end = each.state.spec, start + request.duration_s
        in_the_way = [it for it in each.commitments() if it.start < end and start < it.end]
        is_free = all(it.ride and it.ride.cluster_id == request.own_cluster_id for it in in_the_way)
        if is_free and spec.suits(request.passengers, request.needs):
            ranked.append(
                (each.id != had, len(spec.features), spec.seats, len(in_the_way), each.id)
            )
    by_id, kinds = {each.id: each for each in vehicles}, set[VehicleSpec]()
    for *_, key in sorted(ranked):
        if by_id[key].state.spec not in kinds and len(kinds) < _MOST_TRIED:
            kinds.add(by_id[key].state.spec)
            yield by_id[key]


def _clear(
    schedule: Schedule, vehicle: Vehicle, request: RentalRequest, is_promised: bool
) -> Room | None:
    """Give the others a vehicle's rides during a request, if they can serve them all."""
    cluster_id, travel = vehicle.state.cluster_id, schedule.travel
    owners = Owners(schedule, cluster_id)
    busy = owners.busy_with[vehicle.id]
    drive_s = schedule.rules.rental_margin.allowed_s(
        travel.drive_s(busy.destination, request.origin), 0
    )
    start = max(
        request.earliest_departure, travel.traffic.arrival(max(busy.end, owners.cut), drive_s)
    )
    wanted = Commitment.of_booking(Booking(request, start))._replace(id=_WANTED)
    if wanted.end > request.latest_arrival:
        return None
    rides = [
        Held(vehicle.id, each)
        for each in owners.ahead[vehicle.id]
        if each.ride and each.ride.cluster_id == cluster_id
        if start - _AROUND_S < each.end and each.start < wanted.end + _AROUND_S
    ]
    trial, undo = schedule.trial()
    if not exchange(trial, {it.id for _, it in rides}, {vehicle.id: [wanted]}):
        return None
    if serve_rides(trial, cluster_id, rides, False, only_if_punctual=not is_promised).rides:
        undo()
        return None
    # The plan may have given the request to another vehicle, which is no news before it is booked.
    schedule.effects[:] = (it for it in schedule.effects if it.commitment.id != _WANTED)
    vehicles = (schedule.fleet[key] for key in owners.vehicles)
    held = next(each for each in vehicles if any(it.id == _WANTED for it in each.fixed))
    schedule.set(held.state, (each for each in held.commitments() if each.id != _WANTED))
    return Room(held.id, start)
