"""iCalendar feeds. Times are written in UTC, which every client shows on its own clock."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from icalendar import Calendar, Event, Timezone, TimezoneStandard, vDuration, vText, vUnknown

from app.domain.places import Place
from app.domain.times import to_datetime

_REFRESH_EVERY = timedelta(minutes=15)
_LINE_BREAK = re.compile(r"\r\n|[\r\v\f\x85\u2028\u2029]")
# RFC 5545 text has no way to write control characters, nor UTF-8 a lone surrogate.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff]")


@dataclass(frozen=True, slots=True)
class CalendarEntry:
    """One event in a calendar feed.

    A client recognises it by its `uid`, which must stay the same when the event moves.
    """

    uid: str
    start: int
    end: int
    summary: str
    place: Place | None = None
    description: str = ""
    # It rises each time that the event changes, so that a client takes the new version.
    sequence: int = 0
    # Shown as the location, in place of the coordinates.
    place_name: str | None = None
    # Left out of `repr`, whose digest is stored to tell whether the event has changed.
    changed_at: int = field(default=0, repr=False)


def calendar_bytes(name: str, entries: Iterable[CalendarEntry]) -> bytes:
    """Return an iCalendar file with this name and these entries."""
    calendar = Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", "-//cofleet//cofleet//EN")
    # Each is given as RFC 7986 has it, and under the older name that most clients read.
    calendar.add("name", _text(name))
    calendar.add("x-wr-calname", _text(name))
    calendar.add("refresh-interval", vDuration(_REFRESH_EVERY), parameters={"VALUE": "DURATION"})
    calendar.add("x-published-ttl", vDuration(_REFRESH_EVERY))
    # A calendar must have a component even when it has no event.
    calendar.add_component(_utc())
    for entry in entries:
        calendar.add_component(_event(entry))
    return bytes(calendar.to_ical())


def _utc() -> Timezone:
    rule = TimezoneStandard()
    rule.add("dtstart", datetime(1970, 1, 1))  # noqa: DTZ001 (a rule starts at a local time)
    rule.add("tzoffsetfrom", timedelta())
    rule.add("tzoffsetto", timedelta())
    zone = Timezone()
    zone.add("tzid", "UTC")
    zone.add_component(rule)
    return zone


def _event(entry: CalendarEntry) -> Event:
    event = Event()
    event.add("uid", _text(entry.uid))
    event.add("dtstamp", to_datetime(entry.changed_at))
    event.add("sequence", entry.sequence)
    event.add("dtstart", to_datetime(entry.start))
    if entry.end > entry.start:  # An end must be later. With none, the event takes no time.
        event.add("dtend", to_datetime(entry.end))
    event.add("summary", _text(entry.summary))
    if entry.description:
        event.add("description", _text(entry.description))
    if entry.place is not None:
        lat, lon = (f"{degrees:.6f}" for degrees in entry.place)
        event.add("geo", vUnknown(f"{lat};{lon}"))  # vGeo would write 1e-05 near Greenwich.
        event.add("location", _text(entry.place_name or f"{lat}, {lon}"))
    return event


def _text(text: str) -> vText:
    return _LiteralText(_UNWRITABLE.sub("\N{REPLACEMENT CHARACTER}", _LINE_BREAK.sub("\n", text)))


class _LiteralText(vText):
    def to_ical(self) -> bytes:
        # Left whole, a backslash before an N would be turned into a line break.
        return b"\\\\".join(vText(part).to_ical() for part in str(self).split("\\"))
