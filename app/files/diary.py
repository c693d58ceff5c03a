"""Turning a travel diary's reported times into time windows that can be planned."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from itertools import pairwise, takewhile

from app.domain.times import DAY_S, MINUTE_S
from app.domain.travel import IMPOSSIBLE_S, Leg, Travel
from app.domain.trips import Trip
from app.files.options import UNITS_S
from app.files.parsing.answers import code_of
from app.files.parsing.datetimes import Clock, length_s
from app.files.parsing.table import Table
from app.files.parsing.time_columns import PAST_MIDNIGHT, Periods

# Travel surveys usually run from 04:00 to 04:00.
DAY_STARTS = timedelta(hours=4)
# Time allowed on top of the drive, to get in and out.
_SPARE_S = MINUTE_S

SMALL_HOURS = "trips in the small hours that end a person's day, moved to the next date"
TOO_QUICK = "trips reported quicker than the modelled drive, lengthened to it"
BACKWARDS = "trips reported to arrive before they leave, given the modelled drive"
OVERLAPS = "trips reported to leave before the person's last one arrives, delayed"
NO_ARRIVAL = "trips with a departure alone, given the modelled drive"
DELAYED = "trips delayed because the person's last one was lengthened"


class Diary:
    """The reported departures and arrivals of a trips file, and the rules that correct them.

    Each rule records in the table's notes how many trips it changed.
    """

    def __init__(
        self, table: Table, shifts: Callable[[list[date | None]], list[int]] | None = None
    ) -> None:
        self._table = table
        has_arrivals = table.has("arrive")
        self.periods = periods = Periods(
            table, "depart", "arrive" if has_arrivals else None, shifts
        )
        self.departures, self.arrivals = periods.starts, periods.ends
        self._lengths_s = [] if has_arrivals else _read_lengths(table)
        for index, written in enumerate(periods.written_ends):
            # With a date of its own, no rule about midnight can explain it.
            if isinstance(written, int) and self.arrivals[index] < self.departures[index]:
                periods.reject_backwards(index)
        for index, seconds in enumerate(self._lengths_s):
            self.arrivals[index] += seconds or 0

    def has_arrival(self, index: int) -> bool:
        """Return whether a row gives an arrival or a travel time, and not a departure alone."""
        return not self._lengths_s or self._lengths_s[index] is not None

    def close_days(self, rows: Sequence[int], goes_home: Callable[[int], bool]) -> None:
        """Move the trips that end a person's night out to the next date.

        `rows` are one person's, in order of time. A day's trips before 04:00 are moved, up to the
        last one that goes home. So a trip home at 01:00 ends the day, while a trip to an early
        shift at 03:30 starts it.

        A file's dates may be those of the survey's days, or those of the calendar. So with dates,
        the trips move only if the day would otherwise end away from home, no trip on the next
        date brings the person back, and they do not bring the person back from the day before.
        """
        days = defaultdict(list)
        for index in rows:
            days[self.periods.day_of(index)].append(index)
        nights = {day: self._night_trips(own, goes_home) for day, own in days.items()}
        staying = set()
        for day in sorted(filter(None, days), reverse=True):
            night, before = nights[day], day - timedelta(1)
            ends_day_before = before in days and not (nights[before] or goes_home(days[before][-1]))
            is_dated_so = self._table.has("date") and (
                goes_home(days[day][-1]) or day + timedelta(1) in staying or ends_day_before
            )
            if night and (is_dated_so or self._is_early(days[day][-1])):
                staying.add(day)
                continue
            for index in night:
                self.periods.place(index, days_later=1)
                self.arrivals[index] += (self._lengths_s[index] or 0) if self._lengths_s else 0
            self._table.notes[SMALL_HOURS] += len(night)

    def _night_trips(self, rows: Sequence[int], goes_home: Callable[[int], bool]) -> list[int]:
        """Return a day's trips before 04:00, up to the last of them that goes home."""
        early = list(takewhile(self._is_early, rows))
        while early and not goes_home(early[-1]):
            early.pop()
        return early

    def _is_early(self, index: int) -> bool:
        clock = self.periods.written_starts[index]
        return isinstance(clock, Clock) and clock.since_midnight < DAY_STARTS

    def reported_s(self, index: int) -> int:
        """Return how long a row's trip was reported to take."""
        return self.arrivals[index] - self.departures[index]

    def preferring_reported(self, index: int, trip: Trip) -> Trip:
        """Return a row's trip with its reported times as the preferred ones, unless it has any.

        A departure that was delayed to beyond its flexibility moves to the start of the time
        window, and an arrival that is no later than that is dropped.
        """
        if trip.preferred_departure is not None or trip.preferred_arrival is not None:
            return trip
        departure = max(self.departures[index], trip.earliest_departure)
        arrival = self.arrivals[index]
        return replace(
            trip,
            preferred_departure=departure,
            preferred_arrival=arrival if arrival > departure else None,
        )

    def windows(
        self, people: Sequence[Sequence[int]], leg_of: Callable[[int], Leg], travel: Travel
    ) -> tuple[list[int], list[int]]:
        """Return the earliest departure and the latest arrival of every row.

        Each time window reaches `flex_s` either side of the trip's corrected times, but one
        person's time windows never overlap. `people` lists each person's rows in order of time.
        """
        table = self._table
        table.notes[PAST_MIDNIGHT] += len(self.periods.overnight - table.bad)
        travel.prefetch(leg_of(index) for rows in people for index in rows)
        starts, ends = list(self.departures), list(self.arrivals)
        flex_s = table.options.flex_s
        for rows in people:
            times = self._drivable_times(rows, leg_of, travel)
            for index, (departure, arrival) in zip(rows, times, strict=True):
                starts[index], ends[index] = departure - flex_s, arrival + flex_s
            for (before, (_, arrival)), (after, (departure, _)) in pairwise(
                zip(rows, times, strict=True)
            ):
                if ends[before] > starts[after]:
                    half_gap_s = (departure - arrival) // 2
                    half_gap_s -= half_gap_s % MINUTE_S
                    ends[before] = starts[after] = arrival + min(half_gap_s, flex_s)
        return starts, ends

    def _drivable_times(
        self, rows: Sequence[int], leg_of: Callable[[int], Leg], travel: Travel
    ) -> list[tuple[int, int]]:
        """Return one person's departures and arrivals, corrected so that they can be driven.

        A trip that is too quick for the drive is lengthened, and one that leaves before the
        previous trip arrives is delayed.
        """
        notes = self._table.notes
        times: list[tuple[int, int]] = []
        last_reported = last_arrival = self.departures[rows[0]]
        for index in rows:
            departure = max(self.departures[index], last_arrival)
            if departure > self.departures[index]:
                notes[OVERLAPS if self.departures[index] < last_reported else DELAYED] += 1
            drive_s = _drive_s(travel, leg_of(index), departure)
            if not self.has_arrival(index):
                notes[NO_ARRIVAL] += 1
            elif self.reported_s(index) < drive_s:
                notes[BACKWARDS if self.reported_s(index) < 0 else TOO_QUICK] += 1
            whole_minutes_s = drive_s + -drive_s % MINUTE_S
            last_arrival = max(self.arrivals[index], departure + whole_minutes_s + _SPARE_S)
            last_reported = max(last_reported, self.arrivals[index])
            times.append((departure, last_arrival))
        return times


def _read_lengths(table: Table) -> list[int | None]:
    """Return how long each trip took, from whichever column of travel times the file has."""
    # A trip may well take 7 minutes, whatever 7 means in a count.
    codes = [each for each in table.options.no_answer if not re.fullmatch(r"\d\d?", code_of(each))]
    for name, unit_s in (("travel_time_s", 1), ("travel_time_min", MINUTE_S)):
        if table.has(name):
            counts = table.answers(name, table.number(0, 2 * DAY_S / unit_s), None, own_codes=codes)
            return [None if count is None else round(count * unit_s) for count in counts]
    parser = partial(length_s, unit_s=UNITS_S.get(table.options.time_unit or ""))
    return table.answers("travel_time", parser, None, own_codes=codes)


def _drive_s(travel: Travel, leg: Leg, departure: int) -> int:
    """Return the modelled drive time, or 0 for a leg that cannot be driven.

    Such a trip keeps its reported times, and the planner lists it as unplanned.
    """
    free_flow_s = travel.drive_s(*leg)
    if free_flow_s >= IMPOSSIBLE_S:
        return 0
    return travel.traffic.arrival(departure, free_flow_s) - departure
