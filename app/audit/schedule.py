"""Auditing that each vehicle can drive its schedule, and that its free windows are the rest."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from app.audit.rows import Schedule
from app.domain.places import Place
from app.domain.times import HOUR_S, MINUTE_S, to_iso
from app.domain.travel import Travel


class _Span(NamedTuple):
    origin: Place
    destination: Place
    start: int
    end: int

    def __str__(self) -> str:
        return f"from {to_iso(self.start)} to {to_iso(self.end)}"

    def holds(self, other: "_Span") -> bool:
        same_places = self.origin == other.origin and self.destination == other.destination
        return same_places and self.start <= other.start and other.end <= self.end


def schedule_faults(
    schedules: Sequence[Schedule], now: int, travel: Travel, boarding_s: int
) -> Iterator[str]:
    """Describe each drive that cannot be made in time, and each wrong free window.

    Only drives that are still to come are judged, since drive times may have changed.
    """
    for schedule in schedules:
        travel.prefetch((before.destination, entry.origin) for before, entry in schedule.links())
        for fault in (
            *_drives_between(schedule, now, travel),
            *_drives_within(schedule, now, travel, boarding_s),
            *_windows(schedule),
        ):
            yield f"vehicle {schedule.vehicle.id!r} {fault}"


def _drives_between(schedule: Schedule, now: int, travel: Travel) -> Iterator[str]:
    unbegun = schedule.not_set_off_for(now + MINUTE_S, travel)
    for before, entry in schedule.links():
        if entry.is_reported or entry.start <= now:
            continue
        late_s = travel.arrival(before.destination, entry.origin, before.end) - entry.start
        # No margin is owed on a substitute vehicle, or after a rental that can no longer move.
        owes_margin = (
            entry.ride is not None
            and entry.ride["planned_for"] == schedule.vehicle.id
            and (before.kind, before.is_reported) == ("rental", False)
            and before.id in unbegun
        )
        if late_s > 0:
            yield f"reaches {entry} {late_s} s late"
        elif owes_margin and -late_s < schedule.margin_s(entry):
            yield f"has only {-late_s} s of the owner's margin between {before} and {entry}"
        if schedule.vehicle.retired and entry.id in unbegun and entry.kind != "reposition":
            yield f"is retired, but has {entry}"


def _drives_within(schedule: Schedule, now: int, travel: Travel, boarding_s: int) -> Iterator[str]:
    for entry in schedule.entries:
        if entry.is_reported or entry.start <= now or (entry.at_risk and entry.kind == "rental"):
            continue
        calls = [(entry.origin, entry.start), (entry.destination, entry.end)]
        standing_s = 0
        if entry.ride:
            calls = [(Place(*stop["place"]), stop["at"]) for stop in entry.ride["stops"]]
            standing_s = boarding_s
            if calls[0] != (entry.origin, entry.start) or calls[-1][1] > entry.end:
                yield f"has {entry}, which is not kept free for all its stops"
        for (origin, leaves), (destination, arrives) in pairwise(calls):
            if travel.arrival(origin, destination, leaves + standing_s) > arrives:
                yield f"has {entry}, which leaves too little time for its driving"


def _windows(schedule: Schedule) -> Iterator[str]:
    vehicle = schedule.vehicle
    stored = [
        _Span(Place(*origin), Place(*destination), start, end)
        for origin, destination, start, end in vehicle.free_windows
        if start < end
    ]
    gaps = [] if vehicle.retired else list(_gaps(schedule))
    # What is at risk may yet be served late, so an hour after it is kept clear.
    clear = [
        (entry.start - vehicle.owner_buffer_s, entry.end + HOUR_S)
        for entry in schedule.entries
        if entry.at_risk and not entry.is_reported
    ]
    for window in stored:
        is_clear = all(end <= window.start or window.end <= start for start, end in clear)
        if not is_clear or not any(gap.holds(window) for gap in gaps):
            yield f"offers a window {window} that is not free"
    for gap in gaps:
        owed = gap._replace(start=max([gap.start, *(to for at, to in clear if at < gap.end)]))
        if owed.start < owed.end and not any(window.holds(owed) for window in stored):
            yield f"does not offer its free time {owed}"


def _gaps(schedule: Schedule) -> Iterator[_Span]:
    for before, entry in schedule.links():
        end = min(entry.start - schedule.margin_s(entry), schedule.vehicle.horizon)
        yield _Span(before.destination, entry.origin, before.end, end)
