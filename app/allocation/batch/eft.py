"""The paper's batch algorithm, earliest finishing time (EFT), in the seven steps of figure 3(a).

It books the pair of request and free window that finishes first, again and again.
"""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

from app.allocation.availability import Availability, Match, legs_for
from app.allocation.feasibility import INFEASIBLE
from app.allocation.ranking import EARLIEST, LONG_AGO
from app.allocation.windows import with_booking
from app.domain.travel import Travel
from app.domain.windows import Booking, FreeWindow, RentalRequest, Timetable, split_all


class _Turn(NamedTuple):
    """A request's place in the queue. The earliest end goes first, and the rest breaks ties."""

    end: int
    added_s: int
    vehicle_id: str
    # The request's position in the list.
    at: int


def batch_eft(
    timetables: Sequence[Timetable],
    requests: Sequence[RentalRequest],
    travel: Travel,
    rentals_on_time: float = 0,
) -> list[Timetable]:
    """Book requests into timetables that have no bookings yet, and return the new timetables."""
    booked = _BatchEft(Availability(travel, timetables, rentals_on_time), requests).run()
    return [one._replace(bookings=tuple(booked.get(one.vehicle_id, ()))) for one in timetables]


class _BatchEft:
    """One run of the algorithm.

    The paper compares every pair in each round. This makes the same choices with less work:
    requests wait in a queue, and only the one at the front is looked up in the index.
    """

    def __init__(self, availability: Availability, requests: Sequence[RentalRequest]) -> None:
        """Step 1: every free window is a vehicle that stands at its origin when it opens."""
        self._availability = availability
        self._requests = requests
        # Until a request is matched, it queues by a time before which it cannot end.
        self._queue = [
            _Turn(request.earliest_departure + request.duration_s, -INFEASIBLE, "", at)
            for at, request in enumerate(requests)
        ]
        heapq.heapify(self._queue)
        self._unserved = set(range(len(requests)))
        # The unserved requests that have been to the front, and the best window for each.
        self._matches: dict[int, Match | None] = {}
        self._used: set[FreeWindow] = set()

    def run(self) -> dict[str, list[Booking]]:
        """Return each vehicle's bookings, in order of time."""
        booked: dict[str, list[Booking]] = {}
        # Steps 2 and 3 choose a pair. Step 7: stop when no window can serve any request.
        while chosen := self._earliest_finish():
            at, match = chosen
            booking = Booking(request=self._requests[at], start=match.start)
            booked.setdefault(match.vehicle_id, []).append(booking)
            rest = self._advance_vehicle(match.window, booking)  # Step 4
            self._remove_request(at)  # Step 5
            self._update_matches(match.window, booking, rest)  # Step 6
        return {name: sorted(own, key=lambda one: one.start) for name, own in booked.items()}

    def _best_window(self, at: int) -> Match | None:
        """Step 2: find the windows that can serve a request. Only the best of them is needed."""
        known = self._matches.get(at)
        if at not in self._matches or (known and known.window in self._used):
            self._matches[at] = self._availability.best_match(
                self._requests[at], LONG_AGO, EARLIEST
            )
        return self._matches[at]

    def _earliest_finish(self) -> tuple[int, Match] | None:
        """Step 3: find the request and window that finish first, if any pair is left.

        No request can finish before its turn in the queue. So the one at the front wins if its best
        window lets it keep that turn. Otherwise it goes back in, at its true turn.
        """
        while self._queue:
            turn = heapq.heappop(self._queue)
            if turn.at not in self._unserved or (match := self._best_window(turn.at)) is None:
                continue
            if (true_turn := self._turn(turn.at, match)) <= turn:
                return turn.at, match
            heapq.heappush(self._queue, true_turn)
        return None

    def _advance_vehicle(self, window: FreeWindow, booking: Booking) -> FreeWindow:
        """Step 4: move the vehicle to where and when the rental ends, and return its new window.

        The time before the rental is given up, as whatever fits there would have been chosen first.
        """
        _, rest = split_all([window], [booking])
        timetables = self._availability.timetables
        self._availability.index.replace(timetables[window.vehicle_id], [window], [rest])
        # The margin after a rental depends on that rental.
        timetables.put(with_booking(timetables[window.vehicle_id], booking))
        return rest

    def _remove_request(self, at: int) -> None:
        """Step 5: no other window may serve this request."""
        self._unserved.remove(at)
        del self._matches[at]

    def _update_matches(self, used: FreeWindow, booking: Booking, rest: FreeWindow) -> None:
        """Step 6: bring up to date which requests the vehicle can still serve.

        Those that counted on the used window are matched again when they reach the front. The paper
        only removes requests here, but a vehicle can also gain some, if the rental was a shortcut.
        """
        self._used.add(used)
        travel, request = self._availability.travel, booking.request
        if (
            not travel.is_straight
            or self._availability.margins.rental.stretch
            or travel.arrival(request.origin, request.destination, booking.start) > booking.end
        ):
            self._offer(rest)

    def _offer(self, window: FreeWindow) -> None:
        """Offer a window to the waiting requests, as a rental may have been a shortcut to them."""
        travel, requests = self._availability.travel, self._requests
        self._matches = {
            at: match
            for at, match in self._matches.items()
            if match or window.earliest_departure <= requests[at].latest_arrival
        }
        suits = self._availability.timetables[window.vehicle_id].suits
        waiting = [at for at in self._matches if suits(requests[at].passengers, requests[at].needs)]
        travel.prefetch(leg for at in waiting for leg in legs_for(window, requests[at]))
        for at in waiting:
            match = self._availability.match_in(window, requests[at], LONG_AGO, EARLIEST)
            known = self._matches[at]
            if match and (known is None or match < known):
                self._matches[at] = match
                heapq.heappush(self._queue, self._turn(at, match))

    def _turn(self, at: int, match: Match) -> _Turn:
        _, added_s = match.rank
        return _Turn(match.start + self._requests[at].duration_s, added_s, match.vehicle_id, at)
