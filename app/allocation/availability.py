"""Every vehicle's timetable with an index of its free windows, and the best one for a request."""

from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from copy import copy
from typing import NamedTuple

from app.allocation.feasibility import INFEASIBLE, is_open
from app.allocation.index.window_index import EVERY, Only, WindowIndex
from app.allocation.margins import Margins, has_set_off
from app.allocation.ranking import LATEST, WindowQuery, query_for, rank, start_of
from app.allocation.timetables import Timetables
from app.allocation.windows import changed_windows
from app.domain.margins import RentalMargin
from app.domain.travel import Leg, Travel
from app.domain.windows import (
    Booking,
    FreeWindow,
    RentalRequest,
    Timetable,
    differing_bookings,
    free_windows,
)
from app.jit.traffic import road_table

# Town driving, at 24 km/h as the crow flies. It only picks which windows to look at on the roads.
_USUAL_S_PER_M = 0.15
_SHORTLIST = 12
_RECENT_BOOKINGS = 4096


class Match(NamedTuple):
    """A window that fits a request. Matches sort best first."""

    rank: tuple[int, int]
    vehicle_id: str
    start: int
    window: FreeWindow


class Availability:
    """Every vehicle's timetable, kept in step with an index of the free windows in them."""

    def __init__(
        self, travel: Travel, timetables: Iterable[Timetable] = (), rentals_on_time: float = 0
    ) -> None:
        self.travel = travel
        self.margins = Margins(travel, RentalMargin.of(travel.sigma, rentals_on_time))
        self.road = road_table(travel.traffic)
        self.timetables = Timetables()
        # Where the schedule has changed lately, oldest first. Some may have been cancelled since.
        self.recent: deque[Booking] = deque(maxlen=_RECENT_BOOKINGS)
        self.index = WindowIndex(self.road, self._stored(timetables), travel.leg_s)
        least = travel.least_s_per_m
        self.usual_s_per_m = least if travel.is_straight else max(least, _USUAL_S_PER_M)

    def without_rental_margin(self) -> "Availability":
        """Return a view of the same timetables in which rentals need no margin."""
        view = copy(self)
        view.margins = Margins(self.travel, RentalMargin())
        return view

    def put(self, timetable: Timetable) -> None:
        """Add or replace a timetable. Only the windows that differ are changed in the index."""
        vehicle_id = timetable.vehicle_id
        old = self.timetables.get(vehicle_id)
        if old is not None and (old.seats, old.features) == (timetable.seats, timetable.features):
            self.index.replace(timetable, *changed_windows(old, timetable))
            self.recent += differing_bookings(old, timetable)[1]
        else:
            self.remove(vehicle_id)
            self.index.replace(timetable, (), free_windows(timetable))
            self.recent += timetable.bookings
        self.timetables.put(timetable)

    def remove(self, vehicle_id: str) -> None:
        """Forget a vehicle and its windows, if it is known."""
        if old := self.timetables.get(vehicle_id):
            self.index.replace(old, free_windows(old), ())
            self.index.forget(vehicle_id)
            self.timetables.discard(vehicle_id)

    def best_match(
        self, request: RentalRequest, now: int, order: int, only: Only = None
    ) -> Match | None:
        """Return the window that fits a request best in this order, or None if none fits.

        It is the one that a scan of every window would choose. With a routing server, only a
        shortlist of likely windows is timed on the roads.
        """
        travel = self.travel
        if travel.is_straight:
            return self._best_straight(request, now, order, only)
        windows = self._candidates(request, now, order, only)
        travel.prefetch(leg for window in windows for leg in legs_for(window, request))
        return self._best_of(windows, request, now, order)

    def _best_straight(
        self, request: RentalRequest, now: int, order: int, only: Only
    ) -> Match | None:
        """The index's best window, or the best of the next ones if a margin rules it out."""
        travel, s_per_m = self.travel, self.travel.least_s_per_m
        found = self.index.best(request, now, order, s_per_m, only)
        if found is None:
            return None
        match = _match(order, *found)
        if not travel.sigma or self._is_clear_of_margins(match, request, now, order):
            return match
        best = None
        for ranked, window in self.index.in_order(request, now, order, s_per_m, only):
            # Margins make no window rank better, so none further down the list can win.
            if best and best.rank < ranked:
                break
            if (other := self.match_in(window, request, now, order)) and (not best or other < best):
                best = other
        return best

    def _is_clear_of_margins(
        self, match: Match, request: RentalRequest, now: int, order: int
    ) -> bool:
        """A quick check, which is enough for most bookings."""
        travel, window, vehicle = self.travel, match.window, self.timetables[match.vehicle_id]
        if order == LATEST or has_set_off(travel, vehicle, window, now):
            return False
        margins, arrival = self.margins, travel.traffic.arrival
        if margins.rental.stretch:
            drive_s = travel.drive_s(window.origin, request.origin)
            leaves = max(window.earliest_departure, now)
            if arrival(leaves, margins.approach_s(vehicle, window, drive_s, now)) > match.start:
                return False
        drive_s = travel.drive_s(request.destination, window.destination)
        allowed_s = margins.onward_s(vehicle, window, drive_s, margins.driven_s(request))
        return arrival(match.start + request.duration_s, allowed_s) <= window.latest_arrival

    def match_in(
        self, window: FreeWindow, request: RentalRequest, now: int, order: int
    ) -> Match | None:
        """Check one window against a request, with margins. Return None if it does not fit."""
        travel, margins, vehicle = self.travel, self.margins, self.timetables[window.vehicle_id]
        if has_set_off(travel, vehicle, window, now):
            return None
        approach_s, onward_s, direct_s = _drives_s(travel, window, request)
        allowed_s = (
            margins.approach_s(vehicle, window, approach_s, now),
            margins.onward_s(vehicle, window, onward_s, margins.driven_s(request)),
        )
        margins_s = sum(allowed_s) - approach_s - onward_s
        return _match_with(
            travel, window, query_for(request, now, order), (*allowed_s, direct_s), margins_s
        )

    def _best_of(
        self, windows: Iterable[FreeWindow], request: RentalRequest, now: int, order: int
    ) -> Match | None:
        matches = (self.match_in(window, request, now, order) for window in windows)
        return min(filter(None, matches), default=None)

    def _candidates(
        self, request: RentalRequest, now: int, order: int, only: Only
    ) -> Collection[FreeWindow]:
        least = self.travel.least_s_per_m
        if not self.travel.is_remote:
            return self.index.shortlist(request, now, order, least, EVERY, only)
        # The likeliest windows at a usual pace, and those that only fast roads would let fit.
        return {
            window: None
            for s_per_m in (self.usual_s_per_m, least)
            for window in self.index.shortlist(request, now, order, s_per_m, _SHORTLIST, only)
        }

    def _stored(
        self, timetables: Iterable[Timetable]
    ) -> Iterator[tuple[Timetable, Sequence[FreeWindow]]]:
        for timetable in timetables:
            if timetable.vehicle_id in self.timetables:
                raise ValueError(f"vehicle {timetable.vehicle_id!r} has two timetables")
            self.timetables.put(timetable)
            self.recent += timetable.bookings
            yield timetable, free_windows(timetable)


def _drives_s(travel: Travel, window: FreeWindow, request: RentalRequest) -> list[int]:
    return [travel.drive_s(*leg) for leg in legs_for(window, request)]


def _match_with(
    travel: Travel,
    window: FreeWindow,
    query: WindowQuery,
    drives_s: Sequence[int],
    margins_s: int = 0,
) -> Match | None:
    """Check a window with these times for `legs_for`, of which `margins_s` is not driving."""
    approach_s, onward_s, direct_s = drives_s
    traffic, free_from, due = travel.traffic, window.earliest_departure, window.latest_arrival
    ranked = rank(traffic, query, free_from, due, approach_s, onward_s, direct_s + margins_s)
    if ranked[0] == INFEASIBLE or not is_open(traffic, max(free_from, query.now), direct_s, due):
        return None
    return _match(query.order, ranked, window)


def _match(order: int, ranked: tuple[int, int], window: FreeWindow) -> Match:
    return Match(ranked, window.vehicle_id, start_of(order, ranked), window)


def legs_for(window: FreeWindow, request: RentalRequest) -> tuple[Leg, Leg, Leg]:
    """Return the drives to the renter, on from the rental's end, and straight across the window."""
    return (
        (window.origin, request.origin),
        (request.destination, window.destination),
        (window.origin, window.destination),
    )
