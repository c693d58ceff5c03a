"""Turning a recurring trip into its occurrences, by RFC 5545 rules on the local clock."""

from dataclasses import replace
from datetime import UTC, date, datetime, tzinfo
from functools import lru_cache
from itertools import pairwise

from app.domain.recurrence.days import MAX_COUNTED_YEARS, days_between, last_counted_day
from app.domain.recurrence.rule import Rule, parse_rule
from app.domain.times import DAY_S, to_datetime
from app.domain.trips import Recurrence, Trip

# Every occurrence whose time window is still open has to be planned, so their number is bounded.
_LONGEST_WINDOW_DAYS = 31


def check_recurrence(trip: Trip, zone: tzinfo | None) -> None:
    """Check that a trip's recurrence rule is valid, and falls on the trip's own date.

    Raises ValueError, with a message for the user. A one-off trip always passes.
    """
    if trip.recurrence is None:
        return
    rule = parse_rule(trip.recurrence.rule)
    _skipped_days(trip.recurrence)
    if trip.latest_arrival - trip.earliest_departure > _LONGEST_WINDOW_DAYS * DAY_S:
        raise ValueError(
            f"the time window is over {_LONGEST_WINDOW_DAYS} days long: "
            "give the trip the window of its first occurrence"
        )
    if zone is None:
        raise ValueError("a trip recurs on the local clock: set COFLEET_TIMEZONE")
    first_day = to_datetime(trip.earliest_departure, zone).date()
    # The RFC leaves such a rule undefined. This also turns away every rule that never matches.
    if first_day not in days_between(rule, first_day, first_day, first_day):
        raise ValueError(
            f"the rule does not fall on {first_day:%A} {first_day}: "
            "give the trip the window of its first occurrence"
        )
    if _is_past_until(trip.earliest_departure, rule, zone):
        raise ValueError(f"UNTIL is before the trip's first departure, on {first_day}")
    if rule.count and last_counted_day(rule, first_day, rule.count) is None:
        raise ValueError(f"COUNT runs for over {MAX_COUNTED_YEARS} years: lower it or leave it out")


def occurrences(trip: Trip, zone: tzinfo | None, start: int, end: int) -> list[Trip]:
    """Return a trip's occurrences whose time window overlaps [start, end), in order.

    Each is a one-off trip with an id such as `t1@2030-04-10`. It leaves at the same local time as
    the first, and its time window is just as long. A one-off trip is its own only occurrence.
    """
    window_s = trip.latest_arrival - trip.earliest_departure
    earliest = start - window_s
    if trip.recurrence is None:
        return [trip] if earliest <= trip.earliest_departure < end else []
    zone = trip.recurrence.zone or zone or UTC
    first = to_datetime(trip.earliest_departure, zone)
    # A skipped hour can push a departure over midnight, so the day before is looked at too.
    since = to_datetime(max(earliest - DAY_S, trip.earliest_departure), zone).date()
    until = to_datetime(end + DAY_S, zone).date()
    rule, days = _days(trip.recurrence, first.date(), since, until)
    departures = {day: _departure(first, day) for day in days}
    return [
        replace(
            trip,
            id=f"{trip.id}@{day}",
            earliest_departure=departure,
            latest_arrival=departure + window_s,
            recurrence=None,
            preferred_departure=_moved(trip.preferred_departure, trip, departure),
            preferred_arrival=_moved(trip.preferred_arrival, trip, departure),
        )
        for day, departure in departures.items()
        if earliest <= departure < end and not _is_past_until(departure, rule, zone)
    ]


@lru_cache(maxsize=1024)
def _days(
    recurrence: Recurrence, first: date, since: date, until: date
) -> tuple[Rule, tuple[date, ...]]:
    """Return the rule, and its days that are not skipped. Most trips share them with others."""
    rule, skipped = parse_rule(recurrence.rule), _skipped_days(recurrence)
    if rule.count:
        until = min(until, last_counted_day(rule, first, rule.count) or until)
    return rule, tuple(it for it in days_between(rule, first, since, until) if it not in skipped)


def falls_on(trip: Trip, zone: tzinfo | None, day: date) -> bool:
    """Return whether a trip's rule gives an occurrence on this local day, skipped or not."""
    if trip.recurrence is None or not 1970 < day.year < 9000:
        return False
    noon = int(datetime(day.year, day.month, day.day, 12, tzinfo=UTC).timestamp())
    around = occurrences(_unskipped(trip), zone, noon - 2 * DAY_S, noon + 2 * DAY_S)
    return any(each.id == f"{trip.id}@{day}" for each in around)


def overlaps_itself(trip: Trip, zone: tzinfo | None, start: int, end: int) -> bool:
    """Return whether two occurrences in [start, end), skipped or not, have windows that overlap."""
    pairs = pairwise(occurrences(_unskipped(trip), zone, start, end))
    return any(one.latest_arrival > later.earliest_departure for one, later in pairs)


def _unskipped(trip: Trip) -> Trip:
    return replace(trip, recurrence=trip.recurrence and replace(trip.recurrence, except_dates=()))


def _moved(time: int | None, trip: Trip, departure: int) -> int | None:
    """Move a time of the first occurrence to the one whose time window starts at `departure`."""
    return None if time is None else time - trip.earliest_departure + departure


def _departure(first: datetime, day: date) -> int:
    """Return the departure on `day`, at the same local time as the first occurrence.

    When the clocks change, fold 0 does what RFC 5545 3.3.5 asks: a skipped time is read with the
    offset from before the change, and a repeated time means the first of the two.
    """
    if day == first.date():
        return int(first.timestamp())
    return int(datetime.combine(day, first.timetz()).replace(fold=0).timestamp())


def _is_past_until(departure: int, rule: Rule, zone: tzinfo) -> bool:
    if rule.until is None:
        return False
    return departure > rule.until.replace(tzinfo=rule.until.tzinfo or zone).timestamp()


def _skipped_days(recurrence: Recurrence) -> set[date]:
    return {_date(text) for text in recurrence.except_dates}


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise ValueError(f"an exception is a date such as 2030-12-25, not {text[:40]!r}") from None
