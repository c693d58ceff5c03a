"""Repeating the days that a file covers, until they fill the forecast."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta, tzinfo
from statistics import median_low
from typing import NamedTuple

from app.domain.recurrence.occurrences import occurrences
from app.domain.times import DAY_S, HOUR_S, start_of_day, to_datetime
from app.domain.trips import Trip
from app.domain.windows import RentalRequest

# A survey's day runs into the small hours of the next.
_SPILL_S = 6 * HOUR_S
_WORKING_WEEK, _WEEK = 5, 7


class Calendar(NamedTuple):
    """The days of a forecast."""

    first_day: date
    days: int
    zone: tzinfo | None

    def day(self, number: int) -> date:
        """Return the date of a day, counted from 0."""
        return self.first_day + timedelta(days=number)

    def midnight(self, number: int) -> int:
        """Return when a day starts."""
        return start_of_day(self.day(number), self.zone)


def calendar_of(departures: Sequence[int], zone: tzinfo | None) -> Calendar:
    """Return the days that some departures cover. Five or six of them count as a week."""
    days = max(math.ceil((max(departures) - min(departures) - _SPILL_S) / DAY_S), 1)
    first_day = to_datetime(min(departures) if days > 1 else median_low(departures), zone).date()
    return Calendar(first_day, _WEEK if _WORKING_WEEK <= days < _WEEK else days, zone)


def trips_during(trips: Sequence[Trip], calendar: Calendar) -> list[Trip]:
    """Return the essential trips of these days, each as a single trip."""
    period, essential = (calendar.midnight(0), calendar.midnight(calendar.days)), []
    for each in trips:
        if each.essential and each.recurrence:
            essential += occurrences(each, calendar.zone, *period)
    single = [each for each in trips if each.essential and not each.recurrence]
    for index, day, shift_s in _repeats([each.earliest_departure for each in single], calendar):
        trip = single[index]
        names = "earliest_departure", "latest_arrival", "preferred_departure", "preferred_arrival"
        moved = {it: at + shift_s for it in names if (at := getattr(trip, it)) is not None}
        essential.append(replace(trip, id=f"{trip.id}+{day}", **moved) if shift_s else trip)
    return essential


def requests_by_day(
    requests: Sequence[RentalRequest], calendar: Calendar
) -> list[list[RentalRequest]]:
    """Return each day's requests, in the file's order."""
    by_day: list[list[RentalRequest]] = [[] for _ in range(calendar.days)]
    for index, day, shift_s in _repeats([each.earliest_departure for each in requests], calendar):
        it = requests[index]
        opens, closes = it.earliest_departure + shift_s, it.latest_arrival + shift_s
        by_day[day].append(it._replace(earliest_departure=opens, latest_arrival=closes))
    return by_day


def _repeats(departures: Sequence[int], calendar: Calendar) -> Iterator[tuple[int, int, int]]:
    """Yield a departure's index, a day of the forecast on which it falls, and how far it moves."""
    if not departures:
        return
    own = calendar_of(departures, calendar.zone)
    lead = (own.first_day - calendar.first_day).days
    for index, at in enumerate(departures):
        number = (to_datetime(at, own.zone).date() - own.first_day).days
        number = min(max(number, 0), own.days - 1)
        for day in range((number + lead) % own.days, calendar.days, own.days):
            yield index, day, calendar.midnight(day) - own.midnight(number)
