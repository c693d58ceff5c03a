"""The dates on which a recurrence rule falls.

Left to itself, dateutil searches from a rule's first day, and on to the year 9999 if nothing
matches. So it is asked about one year at a time, and INTERVAL, BYSETPOS and COUNT are applied here.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace
from datetime import MAXYEAR, MINYEAR, date, datetime, time
from functools import lru_cache
from itertools import groupby, islice

from dateutil import rrule

from app.domain.recurrence.rule import DayFilter, Rule

MAX_COUNTED_YEARS = 30

_EVERY_MONTH = tuple(range(1, 13))


def days_between(rule: Rule, first_day: date, since: date, until: date) -> Iterator[date]:
    """Yield the dates from `since` to `until`, inclusive, on which the rule falls.

    The rule starts on `first_day`. COUNT, UNTIL and skipped dates are left to the caller.
    """
    since = max(since, first_day)
    first_period = _period(rule, first_day)
    for period, members in groupby(
        _candidates(rule, first_day, since, until), key=lambda day: _period(rule, day)
    ):
        if (period - first_period) % rule.interval == 0:
            yield from (day for day in _picked(list(members), rule) if since <= day <= until)


@lru_cache(maxsize=4096)
def last_counted_day(rule: Rule, first_day: date, count: int) -> date | None:
    """Return the date of the rule's occurrence number `count`, counting from 1.

    Return None if the rule does not get that far within `MAX_COUNTED_YEARS`.
    """
    limit = date(min(first_day.year + MAX_COUNTED_YEARS, MAXYEAR), 12, 31)
    return next(islice(days_between(rule, first_day, first_day, limit), count - 1, None), None)


def _period(rule: Rule, day: date) -> int:
    """Return the serial number of the day, week, month or year (by FREQ) that holds the date."""
    match rule.frequency:
        case "DAILY":
            return day.toordinal()
        case "WEEKLY":
            return (day.toordinal() - 1 - rule.days.week_start) // 7  # Ordinal 1 is a Monday.
        case "MONTHLY":
            return day.year * 12 + day.month
        case _:
            return day.year


def _picked(days: list[date], rule: Rule) -> list[date]:
    """Apply BYSETPOS to the days of one period: 1 picks the first, and -1 the last."""
    if not rule.positions:
        return days
    return [
        day
        for index, day in enumerate(days)
        if index + 1 in rule.positions or index - len(days) in rule.positions
    ]


def _candidates(rule: Rule, first_day: date, since: date, until: date) -> Iterator[date]:
    """Yield the matching days of every whole period that `since` to `until` touches.

    A week may straddle two years, so the year before or after may be searched too.
    """
    days = _completed(rule, first_day)
    lowest, highest = _period(rule, since), _period(rule, until)
    first_year = max(since.year - (since < date(since.year, 1, 7)), MINYEAR)
    last_year = min(until.year + (until > date(until.year, 12, 25)), MAXYEAR)
    for year in range(first_year, last_year + 1):
        matching = _days_of_year(days, year)
        start = bisect_left(matching, lowest, key=lambda day: _period(rule, day))
        end = bisect_right(matching, highest, key=lambda day: _period(rule, day))
        yield from matching[start:end]


def _completed(rule: Rule, first_day: date) -> DayFilter:
    """Return a filter that picks the rule's days when it is applied to a whole year.

    What the rule leaves unsaid comes from its first day: a bare FREQ=WEEKLY that starts on a
    Tuesday means every Tuesday.
    """
    days = rule.days
    if rule.frequency == "MONTHLY":
        # Naming the months makes 1MO the first Monday of each month, and not of the year.
        days = replace(days, months=days.months or _EVERY_MONTH)
    if days.weekdays or days.month_days or days.year_days:
        return days
    if rule.frequency == "DAILY":
        return replace(days, weekdays=tuple((weekday, 0) for weekday in range(7)))
    if rule.frequency == "WEEKLY" or days.week_numbers:
        return replace(days, weekdays=((first_day.weekday(), 0),))
    return replace(days, months=days.months or (first_day.month,), month_days=(first_day.day,))


@lru_cache(maxsize=256)
def _days_of_year(days: DayFilter, year: int) -> tuple[date, ...]:
    # dateutil intersects plain weekdays with numbered ones, where the RFC unites them.
    plain = [rrule.weekday(day) for day, which in days.weekdays if not which]
    numbered = [rrule.weekday(day, which) for day, which in days.weekdays if which]
    groups = [group for group in (plain, numbered) if group] or [[]]
    return tuple(
        sorted({moment.date() for group in groups for moment in _expand(days, group, year)})
    )


def _expand(days: DayFilter, weekdays: list[rrule.weekday], year: int) -> rrule.rrule:
    return rrule.rrule(
        rrule.YEARLY,
        dtstart=datetime.combine(date(year, 1, 1), time()),
        interval=MAXYEAR,  # So there is no second year.
        wkst=days.week_start,
        bymonth=days.months or None,
        byweekno=days.week_numbers or None,
        byyearday=days.year_days or None,
        bymonthday=days.month_days or None,
        byweekday=weekdays or None,
    )
