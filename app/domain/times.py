"""Conversions between Unix seconds and the dates and times that people write."""

from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache

MINUTE_S = 60
HOUR_S = 3600
DAY_S = 86_400

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SECOND = timedelta(seconds=1)


def to_seconds(moment: datetime, zone: tzinfo | None, *, round_up: bool = False) -> int:
    """Convert a datetime to Unix seconds. One with no UTC offset is read in `zone`.

    Raises ValueError, with a message for the user, if that gives no single instant: there is no
    zone, or a change of the clocks skips or repeats the time.
    """
    if moment.tzinfo is None:
        moment = _localised(moment, zone)
    seconds, fraction = divmod(moment - _EPOCH, _SECOND)
    return seconds + (round_up and bool(fraction))


def _localised(moment: datetime, zone: tzinfo | None) -> datetime:
    written = moment.isoformat()
    if zone is None:
        raise ValueError(
            f"{written} has no UTC offset and no time zone is set: "
            "add an offset such as Z or +02:00, or set --timezone or COFLEET_TIMEZONE"
        )
    first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.utcoffset() == second.utcoffset():
        return first
    change = "skip" if first - _EPOCH > second - _EPOCH else "repeat"
    raise ValueError(f"the clocks {change} {written} in {zone}: write it with a UTC offset")


def to_datetime(seconds: int, zone: tzinfo | None = None) -> datetime:
    """Convert Unix seconds to a datetime in `zone`, or else in UTC."""
    return datetime.fromtimestamp(seconds, zone or UTC)


@lru_cache(maxsize=1024)  # A booking writes the same few times in its answer and its event.
def to_iso(seconds: int, zone: tzinfo | None = None) -> str:
    """Write Unix seconds as an ISO 8601 time in `zone`, or else in UTC."""
    return to_datetime(seconds, zone).isoformat()


def start_of_day(day: date, zone: tzinfo | None) -> int:
    """Return the local midnight that starts the day, in Unix seconds."""
    return int(datetime.combine(day, time(), zone or UTC).timestamp())


def end_of_day(seconds: int, zone: tzinfo | None, days_later: int = 0) -> int:
    """Return the local midnight that ends the day of `seconds`, or the day `days_later` on."""
    return start_of_day(to_datetime(seconds, zone).date() + timedelta(days=days_later + 1), zone)


def days_between(first_day: date, last_day: date, zone: tzinfo | None) -> list[tuple[int, int]]:
    """Return the start and the end of each of these local days, both included."""
    numbers = range(first_day.toordinal(), last_day.toordinal() + 1)
    midnights = (start_of_day(date.fromordinal(each), zone) for each in numbers)
    return [(each, end_of_day(each, zone)) for each in midnights]
