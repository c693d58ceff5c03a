"""Reading the text of an RFC 5545 rule. Every ValueError has a message for the user."""

import re
from dataclasses import dataclass
from datetime import datetime, time

WEEKDAYS = ("MO", "TU", "WE", "TH", "FR", "SA", "SU")
MAX_RULE_LENGTH = 1000

_FREQUENCIES = ("DAILY", "WEEKLY", "MONTHLY", "YEARLY")
_SINGLE_PARTS = ("FREQ", "INTERVAL", "COUNT", "UNTIL", "WKST")
_LIST_PARTS = ("BYMONTH", "BYWEEKNO", "BYYEARDAY", "BYMONTHDAY", "BYDAY", "BYSETPOS")
_TIME_PARTS = ("BYHOUR", "BYMINUTE", "BYSECOND")
_ONLY_WITH = {
    "BYWEEKNO": ("YEARLY",),
    "BYYEARDAY": ("YEARLY",),
    "BYMONTHDAY": ("DAILY", "MONTHLY", "YEARLY"),
}


@dataclass(frozen=True, slots=True)
class DayFilter:
    """Which days of a year match. An empty field lets every day through."""

    months: tuple[int, ...]
    week_numbers: tuple[int, ...]
    year_days: tuple[int, ...]
    month_days: tuple[int, ...]
    # (weekday, which one of the month or year), where 0 is every one.
    weekdays: tuple[tuple[int, int], ...]
    week_start: int


@dataclass(frozen=True, slots=True)
class Rule:
    """A parsed recurrence rule. `positions` holds BYSETPOS, and `days` the other BY parts."""

    frequency: str
    interval: int
    days: DayFilter
    positions: tuple[int, ...]
    count: int | None
    # On the local clock if it has no zone.
    until: datetime | None


def parse_rule(text: str) -> Rule:
    """Parse a rule such as FREQ=WEEKLY;BYDAY=MO,WE, or raise ValueError to say what is wrong."""
    parts = _split(text)
    _check_combination(parts)
    days = DayFilter(
        months=_numbers(parts, "BYMONTH", 12, from_end=False),
        week_numbers=_numbers(parts, "BYWEEKNO", 53),
        year_days=_numbers(parts, "BYYEARDAY", 366),
        month_days=_numbers(parts, "BYMONTHDAY", 31),
        weekdays=_weekdays(parts),
        week_start=_week_start(parts.get("WKST", "MO")),
    )
    return Rule(
        frequency=parts["FREQ"],
        interval=_number("INTERVAL", parts.get("INTERVAL", "1"), 1000),
        days=days,
        positions=_numbers(parts, "BYSETPOS", 366),
        count=_number("COUNT", parts["COUNT"], 10_000) if "COUNT" in parts else None,
        until=_until(parts["UNTIL"]) if "UNTIL" in parts else None,
    )


def _split(text: str) -> dict[str, str]:
    if len(text) > MAX_RULE_LENGTH:
        raise ValueError(f"a rule is at most {MAX_RULE_LENGTH} characters long")
    parts: dict[str, str] = {}
    for part in filter(str.strip, text.strip().upper().removeprefix("RRULE:").split(";")):
        name, _, value = map(str.strip, part.partition("="))
        if name in _TIME_PARTS:
            raise ValueError(f"leave {name} out: the trip's window gives its time of day")
        if name not in _SINGLE_PARTS + _LIST_PARTS:
            raise ValueError(f"{name!r} is no part of a rule such as FREQ=WEEKLY;BYDAY=MO,WE")
        if name in parts:
            raise ValueError(f"the rule gives {name} twice")
        parts[name] = value
    return parts


def _check_combination(parts: dict[str, str]) -> None:
    if parts.get("FREQ") not in _FREQUENCIES:
        raise ValueError(
            "the rule needs a FREQ of DAILY, WEEKLY, MONTHLY or YEARLY: "
            "a trip recurs at most once a day"
        )
    if "COUNT" in parts and "UNTIL" in parts:
        raise ValueError("a rule may have COUNT or UNTIL, but not both")
    for name, frequencies in _ONLY_WITH.items():
        if name in parts and parts["FREQ"] not in frequencies:
            raise ValueError(f"{name} cannot be used with FREQ={parts['FREQ']}")
    if parts.keys() & _LIST_PARTS == {"BYSETPOS"}:
        raise ValueError("BYSETPOS needs another BY part, such as BYDAY, to pick from")


def _number(name: str, text: str, most: int, from_end: bool = False) -> int:
    if re.fullmatch(r"[+-]?[0-9]+", text.strip()):
        number = int(text)
        if 1 <= (abs(number) if from_end else number) <= most:
            return number
    backwards = f" or -1 to -{most}" if from_end else ""
    raise ValueError(f"{name} takes whole numbers from 1 to {most}{backwards}, not {text!r}")


def _numbers(parts: dict[str, str], name: str, most: int, from_end: bool = True) -> tuple[int, ...]:
    texts = parts[name].split(",") if name in parts else []
    return tuple(sorted({_number(name, text, most, from_end) for text in texts}))


def _weekdays(parts: dict[str, str]) -> tuple[tuple[int, int], ...]:
    texts = parts["BYDAY"].split(",") if "BYDAY" in parts else []
    return tuple(sorted({_weekday(text.strip(), parts) for text in texts}))


def _weekday(text: str, parts: dict[str, str]) -> tuple[int, int]:
    which, name = text[:-2], text[-2:]
    if name not in WEEKDAYS:
        raise ValueError(f"BYDAY takes {', '.join(WEEKDAYS)}, not {text!r}")
    if not which:
        return WEEKDAYS.index(name), 0
    if parts["FREQ"] in ("DAILY", "WEEKLY") or "BYWEEKNO" in parts:
        raise ValueError(f"BYDAY={text!r} needs FREQ=MONTHLY or YEARLY, and no BYWEEKNO")
    most = 5 if parts["FREQ"] == "MONTHLY" or "BYMONTH" in parts else 53
    return WEEKDAYS.index(name), _number("BYDAY", which, most, from_end=True)


def _week_start(text: str) -> int:
    if text not in WEEKDAYS:
        raise ValueError(f"WKST takes one of {', '.join(WEEKDAYS)}, not {text!r}")
    return WEEKDAYS.index(text)


def _until(text: str) -> datetime:
    problem = (
        f"UNTIL takes a date such as 20301231 or a time such as 20301231T235959Z, not {text!r}"
    )
    if not re.fullmatch(r"[0-9]{8}(T[0-9]{6}Z?)?", text):
        raise ValueError(problem)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(problem) from None
    if "T" not in text:
        return datetime.combine(moment, time(23, 59, 59))
    return moment
