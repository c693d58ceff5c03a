"""Decides requests one at a time. The service and `cofleet allocate` both run this."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from app.allocation.availability import Availability
from app.allocation.index.window_index import WindowIndex
from app.allocation.moves import MAKING_ROOM, improved, room_for
from app.allocation.ranking import EARLIEST, LATEST, LEAST_DRIVING
from app.allocation.refusals import Refusal, plain_refusal, why_refused
from app.allocation.search.problem import empty_problem
from app.allocation.search.search import Search
from app.allocation.windows import with_booking
from app.domain.places import Place
from app.domain.traffic import FREE_FLOW
from app.domain.travel import IMPOSSIBLE_S, Travel
from app.domain.windows import Booking, FreeWindow, RentalRequest, Timetable
from app.jit.traffic import road_table

__all__ = ["Allocator", "Placement", "Policy", "Refusal", "warm_up"]

_ORDERS = {"eft": EARLIEST, "least_driving": LEAST_DRIVING}


@dataclass(frozen=True)
class Policy:
    """How the allocator chooses a window, and how freely it may rearrange bookings.

    The rule `eft` takes the window in which the rental finishes earliest. `least_driving` takes the
    one that adds the least empty driving.
    """

    rule: Literal["eft", "least_driving"] = "eft"
    # How many booked rentals may change vehicle for one request. With 0, no booking ever changes.
    max_moves: int = 8
    # A booking that starts this soon no longer changes.
    notice_s: int = 0
    # The share of rentals that should start on time in traffic. With 0, they get no margin.
    rentals_on_time: float = 0


_DEFAULT_POLICY = Policy()


class Placement(NamedTuple):
    """The answer to a request that can be served: which vehicle, and when."""

    vehicle_id: str
    start: int
    # The new timetable of every vehicle that changes.
    timetables: tuple[Timetable, ...]


class Allocator:
    """Holds every vehicle's timetable, and decides where a request fits.

    Deciding books nothing: only `load`, `put` and `remove` change what it holds. It is for one
    thread at a time.
    """

    def __init__(self, travel: Travel, policy: Policy = _DEFAULT_POLICY) -> None:
        self._travel = travel
        self._policy = policy
        self.load(())

    def load(self, timetables: Iterable[Timetable]) -> None:
        """Replace all the timetables with these."""
        self._availability = Availability(self._travel, timetables, self._policy.rentals_on_time)

    def put(self, timetable: Timetable) -> None:
        """Add a vehicle's timetable, or replace the one that it has."""
        self._availability.put(timetable)

    def remove(self, vehicle_id: str) -> None:
        """Forget a vehicle, if it is known."""
        self._availability.remove(vehicle_id)

    def decide(
        self,
        request: RentalRequest,
        now: int,
        only: Collection[str] | None = None,
        moves: bool = True,
        is_promised: bool = False,
    ) -> Placement | Refusal:
        """Find a vehicle and a start for a request, or say why there is none.

        If no free window fits and `moves` is true, it tries to make room by rearranging bookings.
        `only` limits the vehicles that may take the request or be changed for it. What
        `is_promised` already goes without the margin before rentals, rather than be refused.
        """
        decision = self._decide(self._availability, request, now, only, moves)
        if is_promised and isinstance(decision, Refusal) and self._policy.rentals_on_time:
            bare = self._availability.without_rental_margin()
            return self._decide(bare, request, now, only, moves)
        return decision

    def _decide(
        self,
        availability: Availability,
        request: RentalRequest,
        now: int,
        only: Collection[str] | None,
        moves: bool,
    ) -> Placement | Refusal:
        policy = self._policy
        if refusal := plain_refusal(availability, request, now):
            return refusal
        if match := availability.best_match(request, now, _ORDERS[policy.rule], only):
            booked = with_booking(
                availability.timetables[match.vehicle_id],
                Booking(request=request, start=match.start),
            )
            return Placement(match.vehicle_id, match.start, (booked,))
        if moves and policy.max_moves:
            timetables = room_for(
                availability, request, now, policy.notice_s, policy.max_moves, only
            )
            for timetable in timetables:
                for booking in timetable.bookings:
                    if booking.request is request:
                        return Placement(timetable.vehicle_id, booking.start, timetables)
        return why_refused(availability, request, now, only)

    def nearest_starts(self, request: RentalRequest, now: int) -> list[int]:
        """Suggest the nearest starts before and after the time window that need no moves."""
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
            self._availability.best_match(before, now, LATEST),
            self._availability.best_match(after, now, EARLIEST),
        )
        return [match.start for match in matches if match]

    def order_batch(self, requests: Sequence[RentalRequest], now: int) -> list[int]:
        """Return the positions of requests in the order to decide them: earliest end first."""
        ends = [max(now, request.earliest_departure) + request.duration_s for request in requests]
        return sorted(range(len(requests)), key=ends.__getitem__)

    def improve(self, now: int, seed: int, steps: int) -> tuple[Timetable, ...]:
        """Look for a way to serve the same rentals with less empty driving.

        It returns the new timetables of the vehicles whose bookings changed. One call looks at one
        part of the schedule, which the seed picks.
        """
        if not self._policy.max_moves:
            return ()
        return improved(self._availability, now, self._policy.notice_s, seed, steps)


def warm_up() -> None:
    """Compile the hot loops, or load them from the cache, so that no request waits for it."""
    here, road = Place(0.0, 0.0), road_table(FREE_FLOW)
    windows = [
        FreeWindow(
            vehicle_id="", origin=here, destination=here, earliest_departure=0, latest_arrival=1
        )
    ]
    vehicle = Timetable(vehicle_id="", seats=1, idle=tuple(windows))
    index = WindowIndex(road, [(vehicle, windows)])
    index.replace(vehicle, windows, windows)
    request = RentalRequest(
        id="", origin=here, destination=here, earliest_departure=0, latest_arrival=1, duration_s=1
    )
    index.best(request, 0, EARLIEST, 1.0)
    Search(empty_problem(), 0).run(MAKING_ROOM, 0)
