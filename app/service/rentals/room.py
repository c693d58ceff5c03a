"""Finding a place for a request: in a free window, or else by making room among owners' rides."""

from contextlib import suppress

from app.allocation.allocator import Placement, Refusal
from app.allocation.windows import with_booking
from app.domain.times import DAY_S
from app.domain.windows import Booking, RentalRequest
from app.schedule.placing import NOT_ENOUGH_CHARGE
from app.schedule.room import room_for_member, room_for_renter
from app.schedule.schedule import Schedule, vehicles_for
from app.service.errors import worded
from app.service.plans.horizon import bookable_until, rolling_end
from app.service.transaction.unit_of_work import UnitOfWork

_RESERVABLE_DAYS = 366
# No rearranging mends these.
_FINAL = ("too_short", "too_late", "unreachable", NOT_ENOUGH_CHARGE)
_NO_PLAN = Refusal("no_plan", "No vehicles have been planned yet.")


class _NoRoomError(Exception):
    """The rides that were moved are to go back."""


def place_for(
    uow: UnitOfWork, request: RentalRequest, is_promised: bool = False
) -> Placement | Refusal:
    """Return where a request can be booked, or why not. It moves rides if that makes room.

    One that `is_promised` may go without the margin before rentals.
    """
    only = vehicles_for(uow.fleet, request)
    decision = uow.change(Schedule.decide, request, only, is_promised=is_promised)
    if isinstance(decision, Placement) and decision.start <= last_start_of(uow, request):
        return decision
    if uow.scheme.horizon is None:
        return _NO_PLAN
    first_end = request.earliest_departure + request.duration_s
    if request.own_cluster_id:
        if request.earliest_departure > (until := uow.now + _RESERVABLE_DAYS * DAY_S):
            return _beyond(uow, until)
    elif isinstance(decision, Placement) or first_end > uow.scheme.horizon:
        return _beyond(uow, bookable_until(uow) or 0)
    refusal = decision if isinstance(decision, Refusal) else _beyond(uow, uow.scheme.horizon)
    if refusal.code in _FINAL:
        return refusal
    with suppress(_NoRoomError), uow.savepoint():
        return _for_member(uow, request) if request.own_cluster_id else _for_renter(uow, request)
    is_far = not request.own_cluster_id and first_end > rolling_end(uow.settings, uow.now)
    if is_far and first_end > (until := bookable_until(uow) or 0):
        return _beyond(uow, until)
    return refusal


def last_start_of(uow: UnitOfWork, request: RentalRequest) -> int:
    """Return the latest start with which the rental would end within the scheme's horizon.

    A vehicle's own horizon is later if it keeps a rental from before the scheme's came back.
    """
    return (uow.scheme.horizon or 0) - request.duration_s


def _beyond(uow: UnitOfWork, until: int) -> Refusal:
    reason = worded("Vehicles can be booked until {until_at}.", until_at=uow.iso(until))
    return Refusal("beyond_horizon", reason)


def _for_renter(uow: UnitOfWork, request: RentalRequest) -> Placement:
    allowed = uow.settings.room_for_rentals
    if allowed != "nothing" and (room := uow.change(room_for_renter, request, allowed != "times")):
        # The allocator has the last word, so that the rental keeps every rule that others do.
        decision = uow.change(Schedule.decide, request, [room.vehicle_id], moves=False)
        if isinstance(decision, Placement) and decision.start <= last_start_of(uow, request):
            return decision
    raise _NoRoomError


def _for_member(uow: UnitOfWork, request: RentalRequest) -> Placement:
    if (room := uow.change(room_for_member, request)) is None:
        raise _NoRoomError
    timetable = with_booking(uow.fleet[room.vehicle_id].timetable, Booking(request, room.start))
    placement = Placement(room.vehicle_id, room.start, (timetable,))
    if not uow.change(Schedule.has_charge_for, placement):
        raise _NoRoomError
    return placement
