"""Choosing a vehicle for a request, among those that have the charge for it."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from app.allocation.allocator import Placement, Refusal
from app.domain.rentals import distance_km_of
from app.domain.times import MINUTE_S
from app.domain.vehicles import Vehicle
from app.domain.windows import RentalRequest, Timetable
from app.schedule.batteries import Batteries

NOT_ENOUGH_CHARGE = "not_enough_charge"
# How many vehicles are tried for one request, after those whose battery is simply too small.
_MOST_TRIED = 16
_FIRST_WAIT_S = 10 * MINUTE_S
_NO_MOVES: dict[str, Any] = {"moves": False}


@dataclass
class Placer:
    """Asks the allocator, and passes over what a battery cannot make. It changes nothing."""

    batteries: Batteries
    # Whether a refusal says how far a vehicle could go, which takes time to work out.
    explains: bool = True

    def decide(
        self, request: RentalRequest, only: Collection[str] | None, **options: Any
    ) -> Placement | Refusal:
        """Find a vehicle and a start, or say why there is none. `options` are the allocator's.

        A vehicle that is too low at first may still be the soonest, once it has charged.
        """
        fleet, now = self.batteries.fleet, self.batteries.now
        first = decision = fleet.allocator.decide(request, now, only, **options)
        if not isinstance(first, Placement) or self.charged(first.timetables) is not None:
            return first
        km = distance_km_of(request, self.batteries.travel)
        left = {each for each in only or fleet if self._range_km(fleet[each]) >= km}
        best, refused = None, list[Placement]()
        while isinstance(decision, Placement) and not (best and best.start <= decision.start):
            if refused and self.charged(decision.timetables) is not None:
                return decision
            refused.append(decision)
            if decision.vehicle_id in left:
                before = best.start if best else request.latest_arrival - request.duration_s + 1
                best = self._after_charging(request, decision, before, options) or best
                left.remove(decision.vehicle_id)
            if not left or len(refused) > _MOST_TRIED:
                break
            decision = fleet.allocator.decide(
                request, now, left, **options | _NO_MOVES if best else options
            )
        return best or self._refusal(request, km, refused if self.explains else [])

    def charged(self, timetables: tuple[Timetable, ...]) -> list[Vehicle] | None:
        """Return the vehicles with these timetables and their sessions, or None if one is short."""
        fleet, now = self.batteries.fleet, self.batteries.now
        if not (
            fleet.last_charged
            and fleet.last_charged[0] is timetables
            and fleet.last_charged[1] == now
        ):
            vehicles = [self._with(each) for each in timetables]
            fleet.last_charged = timetables, now, self.batteries.promised(vehicles)
        return fleet.last_charged[2]

    def can_start(self, request: RentalRequest, start: int) -> bool:
        """Say whether a start that the allocator suggests has a vehicle with the charge for it."""
        at_once = request._replace(
            earliest_departure=start, latest_arrival=start + request.duration_s
        )
        return not self.batteries.fleet.electric_ids or isinstance(
            self.decide(at_once, None, moves=False), Placement
        )

    def _with(self, timetable: Timetable) -> Vehicle:
        vehicle = self.batteries.fleet[timetable.vehicle_id]._replace(timetable=timetable)
        if any(each.request.own_cluster_id for each in timetable.bookings):
            # It becomes fixed, or the allocator could move it to another cluster's vehicle.
            return Vehicle.of(vehicle.state, vehicle.commitments())
        return vehicle

    def _range_km(self, vehicle: Vehicle) -> float:
        battery = self.batteries.rules.battery(vehicle.state.spec.battery)
        return battery.range_km if battery else math.inf

    def _after_charging(
        self, request: RentalRequest, refused: Placement, before: int, options: dict[str, Any]
    ) -> Placement | None:
        """Return about the first later start at which the same vehicle has the charge."""
        too_soon, wait_s, found = refused.start, _FIRST_WAIT_S, None
        while too_soon + 1 < before and not (found and before - too_soon <= MINUTE_S):
            start = (too_soon + before) // 2 if found else min(too_soon + wait_s, before - 1)
            later = request._replace(earliest_departure=start)
            placed = self.batteries.fleet.allocator.decide(
                later, self.batteries.now, [refused.vehicle_id], **options | _NO_MOVES
            )
            if not isinstance(placed, Placement) or placed.start >= before:
                if found or wait_s < 2 * MINUTE_S:
                    too_soon = start if found else before
                else:
                    before, wait_s = start, (start - too_soon) // 2
                continue
            (timetable,) = placed.timetables
            bookings = (
                it._replace(request=request) if it.request is later else it
                for it in timetable.bookings
            )
            placed = placed._replace(timetables=(timetable._replace(bookings=tuple(bookings)),))
            if self.charged(placed.timetables) is None:
                too_soon, wait_s = placed.start, 2 * wait_s
            else:
                found, before = placed, placed.start
        return found

    def _refusal(self, request: RentalRequest, km: float, refused: list[Placement]) -> Refusal:
        own = (it for each in refused for it in each.timetables if it.vehicle_id == each.vehicle_id)
        vehicles = filter(self.batteries.is_electric, map(self._with, own))
        spare_km = max((self.batteries.spare_km(each, request.id) for each in vehicles), default=0)
        reason = f"No vehicle that is free then has the charge for {math.ceil(km):,} km."
        direct_km = self.batteries.travel.distance_m(request.origin, request.destination) / 1000
        if spare_km < 0 and km + spare_km >= max(math.ceil(direct_km), 1):
            reason += f" One could go {math.floor(km + spare_km):,} km."
        return Refusal(NOT_ENOUGH_CHARGE, reason)
