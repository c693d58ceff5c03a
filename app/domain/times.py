"""Between Unix seconds and the times that people write."""

from datetime import UTC, date, datetime, time, timedelta, tzinfo

MINUTE_S = 60
HOUR_S = 3600
DAY_S = 86_400

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SECOND = timedelta(seconds=1)


def to_seconds(moment: datetime, zone: tzinfo | None, *, round_up: bool = False) -> int:
    """Unix seconds, reading a time with no offset in `zone`.

    Raises ValueError, with a message for the user, if the time names no single instant.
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
    return datetime.fromtimestamp(seconds, zone or UTC)


def to_iso(seconds: int, zone: tzinfo | None = None) -> str:
    return to_datetime(seconds, zone).isoformat()


def start_of_day(day: date, zone: tzinfo | None) -> int:
    return int(datetime.combine(day, time(), zone or UTC).timestamp())


def end_of_day(seconds: int, zone: tzinfo | None, days_later: int = 0) -> int:
    """The local midnight that ends the day of `seconds`, or a later day."""
    return start_of_day(to_datetime(seconds, zone).date() + timedelta(days=days_later + 1), zone)
