"""The paper's batch algorithm: always book the pair of request and window that finishes first."""

import heapq
from collections.abc import Sequence

from app.allocation.availability import Availability, Match, legs_for, match_in
from app.allocation.feasibility import INFEASIBLE
from app.allocation.ranking import EARLIEST, LONG_AGO
from app.allocation.windows import split
from app.domain.travel import Travel
from app.domain.windows import Booking, FreeWindow, RentalRequest, Timetable

# The end, the added driving, the vehicle's id, and the request's position.
_Turn = tuple[int, int, str, int]


def batch_eft(
    timetables: Sequence[Timetable], requests: Sequence[RentalRequest], travel: Travel
) -> list[Timetable]:
    """The timetables, which have no bookings yet, with the requests that it can serve."""
    booked = _Greedy(timetables, requests, travel).run()
    return [one._replace(bookings=tuple(booked.get(one.vehicle_id, ()))) for one in timetables]


class _Greedy:
    """Requests queue by a time before which they cannot end, and are matched only at the front."""

    def __init__(
        self, timetables: Sequence[Timetable], requests: Sequence[RentalRequest], travel: Travel
    ) -> None:
        self._availability = Availability(travel, timetables)
        self._seats = {timetable.vehicle_id: timetable.seats for timetable in timetables}
        self._requests = requests
        self._queue: list[_Turn] = [
            (request.earliest_departure + request.duration_s, -INFEASIBLE, "", at)
            for at, request in enumerate(requests)
        ]
        heapq.heapify(self._queue)
        self._unserved = set(range(len(requests)))
        # The unserved requests that have been to the front, and the best window for each.
        self._matches: dict[int, Match | None] = {}
        self._used: set[FreeWindow] = set()

    def run(self) -> dict[str, list[Booking]]:
        booked: dict[str, list[Booking]] = {}
        while self._queue:
            turn = heapq.heappop(self._queue)
            at = turn[-1]
            if at not in self._unserved or (match := self._match(at)) is None:
                continue
            if (true_turn := self._turn(at, match)) > turn:
                heapq.heappush(self._queue, true_turn)
                continue
            booking = Booking(self._requests[at], match.start)
            self._unserved.remove(at)
            self._matches.pop(at)
            self._use(match.window, booking)
            booked.setdefault(match.vehicle_id, []).append(booking)
        return {name: sorted(own, key=lambda one: one.start) for name, own in booked.items()}

    def _turn(self, at: int, match: Match) -> _Turn:
        return match.start + self._requests[at].duration_s, match.rank[1], match.vehicle_id, at

    def _match(self, at: int) -> Match | None:
        known = self._matches.get(at)
        if at not in self._matches or (known and known.window in self._used):
            self._matches[at] = self._availability.best_match(
                self._requests[at], LONG_AGO, EARLIEST
            )
        return self._matches[at]

    def _use(self, window: FreeWindow, booking: Booking) -> None:
        """Only the part after the rental is left: whatever fits before it would have come first."""
        _, rest = split(window, [booking])
        self._used.add(window)
        self._availability.index.replace(self._seats[window.vehicle_id], [window], [rest])
        travel, request = self._availability.travel, booking.request
        if (
            not travel.is_straight
            or travel.arrival(request.origin, request.destination, booking.start) > booking.end
        ):
            self._offer(rest)

    def _offer(self, window: FreeWindow) -> None:
        """By way of a rental, a vehicle may reach a request sooner than it could directly."""
        travel, requests = self._availability.travel, self._requests
        self._matches = {
            at: match
            for at, match in self._matches.items()
            if match or window.earliest_departure <= requests[at].latest_arrival
        }
        seats = self._seats[window.vehicle_id]
        waiting = [at for at in self._matches if requests[at].passengers <= seats]
        travel.prefetch(leg for at in waiting for leg in legs_for(window, requests[at]))
        for at in waiting:
            match = match_in(travel, window, requests[at], LONG_AGO, EARLIEST)
            known = self._matches[at]
            if match and (known is None or match < known):
                self._matches[at] = match
                heapq.heappush(self._queue, self._turn(at, match))
