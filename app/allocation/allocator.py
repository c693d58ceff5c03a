"""Decides requests one at a time. The service and `cofleet allocate` both run this."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from app.allocation.fleet import Fleet
from app.allocation.moves import improved, room_for
from app.allocation.ranking import EARLIEST, LATEST, LEAST_DRIVING
from app.allocation.refusals import Refusal, plain_refusal, why_refused
from app.allocation.warm_up import warm_up
from app.allocation.windows import with_booking
from app.domain.travel import IMPOSSIBLE_S, Travel
from app.domain.windows import Booking, Request, Timetable

__all__ = ["Allocator", "Placement", "Policy", "Refusal", "warm_up"]

_ORDERS = {"eft": EARLIEST, "least_driving": LEAST_DRIVING}


@dataclass(frozen=True)
class Policy:
    rule: Literal["eft", "least_driving"] = "eft"
    # How many booked rentals may change vehicle for one request. With 0, no booking ever changes.
    max_moves: int = 8
    # A booking that starts this soon no longer changes.
    notice_s: int = 0


_DEFAULT_POLICY = Policy()


class Placement(NamedTuple):
    vehicle_id: str
    start: int
    # The new timetable of every vehicle that changes.
    timetables: tuple[Timetable, ...]


class Allocator:
    """Only `load`, `put` and `remove` change what it holds. It is for one thread at a time."""

    def __init__(self, travel: Travel, policy: Policy = _DEFAULT_POLICY) -> None:
        self._travel = travel
        self._policy = policy
        self.load(())

    def load(self, timetables: Iterable[Timetable]) -> None:
        """Replaces everything."""
        self._fleet = Fleet(self._travel, timetables)

    def put(self, timetable: Timetable) -> None:
        self._fleet.put(timetable)

    def remove(self, vehicle_id: str) -> None:
        self._fleet.remove(vehicle_id)

    def decide(
        self, request: Request, now: int, only: Collection[str] | None = None, moves: bool = True
    ) -> Placement | Refusal:
        """`only` limits the vehicles that may take the request or be changed for it."""
        fleet, policy = self._fleet, self._policy
        if refusal := plain_refusal(fleet, request, now):
            return refusal
        if match := fleet.best_match(request, now, _ORDERS[policy.rule], only):
            booked = with_booking(fleet.timetables[match.vehicle_id], Booking(request, match.start))
            return Placement(match.vehicle_id, match.start, (booked,))
        if moves and policy.max_moves:
            timetables = room_for(fleet, request, now, policy.notice_s, policy.max_moves, only)
            for timetable in timetables:
                for booking in timetable.bookings:
                    if booking.request is request:
                        return Placement(timetable.vehicle_id, booking.start, timetables)
        return why_refused(fleet, request, now, only)

    def nearest_starts(self, request: Request, now: int) -> list[int]:
        """The nearest start before its window, and after it, that fits without any moves."""
        if request.duration_s < 1:
            return []
        before = request._replace(
            earliest_departure=now,
            latest_arrival=request.earliest_departure - 1 + request.duration_s,
        )
        after = request._replace(
            earliest_departure=max(
                request.latest_arrival - request.duration_s + 1, request.earliest_departure
            ),
            latest_arrival=IMPOSSIBLE_S,
        )
        matches = (
            self._fleet.best_match(before, now, LATEST),
            self._fleet.best_match(after, now, EARLIEST),
        )
        return [match.start for match in matches if match]

    def order_batch(self, requests: Sequence[Request], now: int) -> list[int]:
        """The order in which to decide requests that are all in hand."""
        ends = [max(now, request.earliest_departure) + request.duration_s for request in requests]
        return sorted(range(len(requests)), key=ends.__getitem__)

    def improve(self, now: int, seed: int, steps: int) -> tuple[Timetable, ...]:
        """Timetables that serve the same rentals with less empty driving: only those that change.

        One call looks at one part of the schedule, which the seed picks.
        """
        if not self._policy.max_moves:
            return ()
        return improved(self._fleet, now, self._policy.notice_s, seed, steps)
