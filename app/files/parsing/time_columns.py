"""Reading a pair of start and end columns as Unix seconds."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache, partial

from app.domain.times import DAY_S, HOUR_S, MINUTE_S, to_datetime, to_iso, to_seconds
from app.files.formats.header import Column
from app.files.options import UNITS_S, Unsettled, option
from app.files.parsing.answers import is_no_answer
from app.files.parsing.datetimes import Clock, Habits, calendar_day, habits_of, moment
from app.files.parsing.table import Table
from app.files.parsing.values import tidy

DATE_COLUMN = Column("date", ("travel_date", "trip_date", "survey_date"), required=False)
# An end that is earlier on the clock than its start (23:30 to 00:15) is taken to be on the next
# day, provided that the row then lasts no longer than this.
LONGEST_OVERNIGHT_S = 12 * HOUR_S
PAST_MIDNIGHT = "rows that run past midnight, and end on the next day"

# A time as a cell gives it: Unix seconds, or a clock time that still needs a date. None if bad.
Written = int | Clock | None


class Periods:
    """The start and the end of each row in Unix seconds, or 0 where they cannot be read.

    With no `end_name`, a row ends when it starts, and so it does if its end is optional and empty.
    `shifts` is given each row's date, and returns by how many days to move the row.
    """

    def __init__(
        self,
        table: Table,
        start_name: str,
        end_name: str | None,
        shifts: Callable[[list[date | None]], list[int]] | None = None,
        *,
        is_end_optional: bool = False,
    ) -> None:
        self._table, self._names = table, (start_name, end_name or start_name)
        self._habits = self._find_habits()
        # Fractions of a second are rounded inwards, so that a window never grows.
        self.written_starts = table.required(start_name, partial(self._parse, round_up=True), None)
        self.written_ends = self.written_starts
        parse_end = partial(self._parse, round_up=False)
        if end_name and is_end_optional:
            ends = zip(self.written_starts, table.optional(end_name, parse_end, None), strict=True)
            self.written_ends = [start if end is None else end for start, end in ends]
        elif end_name:
            self.written_ends = table.required(end_name, parse_end, None)
        self._days = self._read_days()
        self._on = lru_cache(maxsize=1 << 16)(self._clock_on)
        rows = range(len(table))
        self._shifts = shifts(list(map(self.day_of, rows))) if shifts else [0] * len(table)
        self.starts, self.ends = [0] * len(table), [0] * len(table)
        self.overnight: set[int] = set()
        for index in rows:
            self.place(index)

    def day_of(self, index: int) -> date | None:
        """Return the date that the file gives for a row's start, or None if it is bad."""
        written = self.written_starts[index]
        if isinstance(written, int):
            return to_datetime(written, self._table.zone).date()
        return self._days[index] if written is not None else None

    def place(self, index: int, days_later: int = 0) -> None:
        """Work out a row's start and end, with its clock times on its date or `days_later`."""
        days_later += self._shifts[index]
        start = self._instant(index, 0, self.written_starts[index], days_later)
        written_end = self.written_ends[index]
        if written_end is self.written_starts[index]:
            end = start
        else:
            end = self._instant(index, 1, written_end, days_later)
        if start is None or end is None:
            return
        if end < start and isinstance(written_end, Clock):
            next_day = self._instant(index, 1, written_end, days_later + 1)
            if next_day is not None and 0 <= next_day - start <= LONGEST_OVERNIGHT_S:
                end = next_day
                self.overnight.add(index)
        self.starts[index], self.ends[index] = start, end

    def reject_backwards(self, index: int) -> None:
        """Reject a row because it ends before it starts."""
        start, end = (
            to_iso(times[index], self._table.options.timezone) for times in (self.starts, self.ends)
        )
        self._table.reject(index, self._names[1], f"ends at {end}, before it starts at {start}")

    def inside(self, name: str, starts: Sequence[int], ends: Sequence[int]) -> list[int | None]:
        """Parse an optional column of times, each of which must lie in its row's time window.

        A clock time takes whichever date puts it there.
        """
        table = self._table
        times: list[int | None] = [None] * len(table)
        parser = partial(self._parse, round_up=False)
        for index, written in enumerate(table.optional(name, parser, None)):
            if written is None or index in table.bad:
                continue
            try:
                if isinstance(written, int):
                    time = self._moved(written, self._shifts[index])
                else:
                    time = self._first_from(written, starts[index])
            except ValueError as error:
                table.reject(index, name, f"the clock time {error}")
                continue
            if not starts[index] <= time <= ends[index]:
                table.reject(index, name, "is outside the trip's time window")
            times[index] = time
        return times

    def _first_from(self, written: Clock, start: int) -> int:
        first_day = to_datetime(start, written.zone or self._table.zone).date()
        day = first_day - timedelta(written.since_midnight.days)
        time = self._on(written, day, False)
        return time if time >= start else self._on(written, day + timedelta(1), False)

    def _moved(self, time: int, days: int) -> int:
        """Return the same local time, this many days later."""
        if not days:
            return time
        return int((to_datetime(time, self._table.zone) + timedelta(days)).timestamp())

    def _find_habits(self) -> Habits:
        table, options = self._table, self._table.options
        times = {tidy(text) for name in self._names for text in set(table.texts(name))}
        times = {text for text in times if not self._is_no_answer(text)}
        unit_s = UNITS_S.get(options.time_unit or "")
        is_diary = self._names[0] == "depart"
        dated = habits_of({*times, *map(tidy, set(table.texts("date")))}, options.day_first)
        habits = habits_of(times, dated.day_first, unit_s, is_diary)
        # Minutes can pass for clock times by chance, but are never padded or above 1440.
        if habits.bare_clocks and not unit_s and all(map(_may_be_minutes, times)):
            table.warnings.append(
                f"Times such as {max(times, key=int)} were read as hours and minutes. If they "
                f"count minutes after midnight, set {option('time-unit', 'minutes')}"
            )
        return habits

    def _is_no_answer(self, text: str) -> bool:
        is_nines = re.fullmatch("99:?9[7-9]|99999+", text) and not self._table.options.time_unit
        return bool(is_nines) or (not text[:1].isdecimal() and is_no_answer(text))

    def _parse(self, text: str, round_up: bool) -> Written:
        if self._is_no_answer(text):
            raise ValueError("stands for no answer, and the row needs this time")
        written = moment(text, self._habits)
        return written if isinstance(written, Clock) else self._seconds(written, round_up)

    def _seconds(self, written: datetime, round_up: bool) -> int:
        zone = self._table.options.timezone
        if written.tzinfo is None and zone is None:
            raise _no_zone()
        self._table.zone = self._table.zone or written.tzinfo
        try:
            return to_seconds(written, zone, round_up=round_up)
        except ValueError as error:
            raise ValueError(f"names no single instant: {error}") from None

    def _read_days(self) -> list[date | None]:
        table = self._table
        if Clock not in {*map(type, self.written_starts), *map(type, self.written_ends)}:
            return []
        parser = partial(calendar_day, day_first=self._habits.day_first)
        return table.optional("date", parser, table.options.date)

    def _clock_on(self, clock: Clock, day: date, round_up: bool) -> int:
        return self._seconds(clock.on(day), round_up)

    def _instant(self, index: int, side: int, written: Written, days_later: int) -> int | None:
        """Return a row's start (side 0) or end (side 1) in Unix seconds; None if it is bad."""
        if not isinstance(written, Clock):
            return written and self._moved(written, self._shifts[index])
        table, name, day = self._table, self._names[side], self._days[index]
        if written.zone is None and table.options.timezone is None:
            table.unsettle(index, name, _no_zone("the clock time "))
        elif day is not None:
            try:
                return self._on(written, day + timedelta(days_later), side == 0)
            except ValueError as error:
                table.reject(index, name, f"the clock time {error}")
        if day is None and not table.has("date"):
            message = f"the clock time has no date: set {option('date', '2030-04-10')}"
            table.unsettle(index, name, Unsettled("date", message))
        elif day is None and index not in table.bad:
            table.reject(index, "date", "is empty")
        return None


def _may_be_minutes(text: str) -> bool:
    return re.fullmatch("[1-9][0-9]{0,3}", text) is not None and int(text) <= DAY_S // MINUTE_S


def read_windows_of(
    table: Table, shifts: Callable[[list[date | None]], list[int]] | None = None
) -> Periods:
    """Read each row's earliest departure and latest arrival, rejecting any in reverse order."""
    periods = Periods(table, "earliest_departure", "latest_arrival", shifts)
    for index, (start, end) in enumerate(zip(periods.starts, periods.ends, strict=True)):
        if end < start:
            periods.reject_backwards(index)
    table.notes[PAST_MIDNIGHT] += len(periods.overnight - table.bad)
    return periods


def _no_zone(subject: str = "") -> Unsettled:
    hint = option("timezone", "America/Santiago")
    return Unsettled(
        "timezone",
        f"{subject}has no UTC offset and no time zone is set: set {hint} or COFLEET_TIMEZONE",
    )
