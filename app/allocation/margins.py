"""The margins for traffic that a live schedule keeps, on top of the paper's feasibility rule.

They only ever make drives longer, so the index, which knows nothing of them, still gives bounds.
"""

from bisect import bisect_left
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from app.domain.margins import PLANNING_LEAD_S, RentalMargin
from app.domain.travel import IMPOSSIBLE_S, Travel
from app.domain.windows import FreeWindow, RentalRequest, Timetable
from app.jit.decorators import Ints

_start, _end = attrgetter("start"), attrgetter("end")


class Margins(NamedTuple):
    """The time to allow for the drives to and from a rental, with their margins."""

    travel: Travel
    rental: RentalMargin

    def driven_s(self, request: RentalRequest) -> int:
        """Return how much of a rental is driving, and so may overrun. With no margin, none is."""
        if not self.rental.stretch:
            return 0
        return min(self.travel.drive_s(request.origin, request.destination), request.duration_s)

    def driven_before_s(self, vehicle: Timetable, window: FreeWindow) -> int:
        """Return `driven_s` of the rental or ride that a window follows, or else 0."""
        bookings, opens = vehicle.bookings, window.earliest_departure
        at = bisect_left(bookings, opens, key=_end)
        if at < len(bookings) and bookings[at].end == opens:
            return self.driven_s(bookings[at].request)
        ends = vehicle.ride_ends
        at = bisect_left(ends, (opens, 0))
        return ends[at][1] if at < len(ends) and ends[at][0] == opens else 0

    def approach_s(self, vehicle: Timetable, window: FreeWindow, drive_s: int, now: int) -> int:
        """Return the time to allow for the drive from the start of a window to a rental."""
        if not self.rental.stretch:
            return drive_s
        is_over = window.earliest_departure < now
        return self.rental.allowed_s(
            drive_s, 0 if is_over else self.driven_before_s(vehicle, window)
        )

    def onward_s(self, vehicle: Timetable, window: FreeWindow, drive_s: int, driven_s: int) -> int:
        """Return the time to allow for the drive from a rental to the end of its window.

        There is a margin only if an owner's pick-up or another rental comes next.
        """
        if window.latest_arrival in vehicle.owner_deadlines:
            return self.travel.with_margin_s(drive_s, vehicle.owner_buffer_s)
        if self.rental.stretch and leads_to_a_rental(vehicle, window):
            return self.rental.allowed_s(drive_s, driven_s)
        return drive_s

    def all_onward_s(
        self, windows: Sequence[tuple[Timetable, FreeWindow]], drives_s: Ints, driven_s: Ints
    ) -> Ints:
        """Do `onward_s` for a table of drives: a row for each rental, a column for each window."""
        to_owner = [window.latest_arrival in it.owner_deadlines for it, window in windows]
        to_rental = [leads_to_a_rental(*each) for each in windows]
        buffers_s = np.array([vehicle.owner_buffer_s for vehicle, _ in windows], np.int64)
        margins_s = np.ceil(drives_s * self.travel.margin_share).astype(np.int64)
        for_owner_s = drives_s + np.maximum(margins_s - buffers_s, 0)
        for_others_s = np.where(to_rental, self.rental.all_allowed_s(drives_s, driven_s), drives_s)
        return np.minimum(np.where(to_owner, for_owner_s, for_others_s), IMPOSSIBLE_S)


def leads_to_a_rental(vehicle: Timetable, window: FreeWindow) -> bool:
    """Say whether a rental starts as the window ends."""
    bookings = vehicle.bookings
    at = bisect_left(bookings, window.latest_arrival, key=_start)
    return at < len(bookings) and bookings[at].start == window.latest_arrival


def has_set_off(travel: Travel, vehicle: Timetable, window: FreeWindow, now: int) -> bool:
    """Say whether the vehicle has left the window's origin, to reach its end with a margin.

    A plan may owe no margin after a rental that is about to set off, so that counts as having left.
    """
    is_for_owner = window.latest_arrival in vehicle.owner_deadlines
    if vehicle.owner_buffer_s and not is_for_owner:
        now += PLANNING_LEAD_S
    if now <= window.earliest_departure:
        return False
    buffer_s = vehicle.owner_buffer_s * is_for_owner
    allowed_s = travel.with_margin_s(travel.drive_s(window.origin, window.destination), buffer_s)
    return travel.traffic.arrival(now, allowed_s) > window.latest_arrival
