"""Applying the allocator's decisions to a unit of work."""

from collections.abc import Iterable

from app.allocation.allocator import Placement
from app.domain.rentals import Rental
from app.domain.vehicles import Vehicle
from app.domain.windows import RentalRequest, Timetable
from app.service.transaction.unit_of_work import UnitOfWork


def stored_rental(uow: UnitOfWork, rental_id: str) -> Rental:
    """Load a rental that must exist, because a schedule or a deadline names it."""
    rental = uow.rental(rental_id)
    if rental is None:
        raise LookupError(f"rental {rental_id} is in a schedule but is not stored")
    return rental


def fleet_of(uow: UnitOfWork, cluster_id: str) -> list[str]:
    """Return the ids of the vehicles that a cluster has now."""
    states = (each.state for each in uow.vehicles.values())
    return [each.id for each in states if each.cluster_id == cluster_id and not each.retired]


def vehicles_for(uow: UnitOfWork, request: RentalRequest) -> list[str] | None:
    """Return the only vehicles that may serve a request, or None if any may."""
    return fleet_of(uow, request.own_cluster_id) if request.own_cluster_id else None


def on_vehicle(uow: UnitOfWork, rental: Rental, vehicle_id: str, start: int) -> Rental:
    """Return the rental as moved to this vehicle and start, and no longer at risk."""
    cluster_id = uow.vehicles[vehicle_id].state.cluster_id
    return rental._replace(vehicle_id=vehicle_id, cluster_id=cluster_id, start=start, at_risk=False)


def apply_placement(uow: UnitOfWork, placement: Placement, request_id: str) -> None:
    """Apply the allocator's decision for one request, with any moves that make room for it."""
    apply_timetables(uow, placement.timetables, placed_id=request_id)


def apply_timetables(
    uow: UnitOfWork, timetables: Iterable[Timetable], placed_id: str | None = None
) -> None:
    """Give vehicles these timetables, and save each rental that moves, other than `placed_id`."""
    for timetable in timetables:
        vehicle = uow.vehicles[timetable.vehicle_id]
        starts = {each.request.id: each.start for each in vehicle.timetable.bookings}
        vehicle = vehicle._replace(timetable=timetable)
        if any(each.request.own_cluster_id for each in timetable.bookings):
            # It becomes fixed, or the allocator could move it to another cluster's vehicle.
            vehicle = Vehicle.of(vehicle.state, vehicle.commitments())
        uow.put(vehicle)
        for booking in timetable.bookings:
            request, start = booking.request, booking.start
            if starts.get(request.id) != start and request.id != placed_id:
                rental = stored_rental(uow, request.id)
                uow.save_rental(on_vehicle(uow, rental, vehicle.id, start), "rental.moved")
