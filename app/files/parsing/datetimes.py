"""Parsing dates and clock times as people write them.

Like those in `values`, each parser raises ValueError with words that follow the quoted cell.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple

from app.domain.times import DAY_S, HOUR_S, MINUTE_S
from app.files.options import YEARS, Unsettled, option
from app.files.parsing.values import in_ascii

_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_SPREADSHEET_EPOCH = datetime.combine(date(1899, 12, 30), time())
_NOT_A_TIME = "is not a time such as 2030-04-10T08:30:00-04:00 or 08:30"
_NOT_A_DATE = "is not a date such as 2030-04-10"

_ISO = re.compile(r"\d{4}-?\d\d-?\d\d[T ]\d\d:?\d\d(:?\d\d([.,]\d+)?)?(Z|[+-]\d\d(:?[0-5]\d)?)?")
# The dates that spreadsheets, databases, R and pandas put before a time that has none.
_NO_DATE = re.compile(r"^(1899-12-3[01]|1900-01-01|(12/30|30[/.]12)[/.]1899)[t ]")
_DECIMAL = re.compile(r"(\d\d?)[.,](\d+)")
_COUNT = re.compile(r"(\d{1,6}|[1-9]\d{0,2}[ ']\d{3})([.,]\d+)?")
_MAY_BE_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?")
_LAST_HOUR = 47
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)日?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
_DAY, _MONTH = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?", r"(?P<month>[a-z]{3,9})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)(?!\d)"
_PLAIN_DATES = (
    _YEAR_FIRST,
    re.compile(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?!\d)"),
    re.compile(f"{_DAY}[-/ ]?{_MONTH},?[-/ ]?{_YEAR}"),
    re.compile(f"{_MONTH}[-/ ]{_DAY},?[-/ ]{_YEAR}"),
)
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)"
    r"(?:(?:[:.]| ?h ?)(?P<minute>[0-5]\d)(?:[:.](?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|(?P<unit>h|hrs?|uhr))?"
    r" ?(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?"
)


class Clock(NamedTuple):
    """A time with no date. Surveys write the small hours of the next day as 24:00 and on."""

    since_midnight: timedelta
    zone: tzinfo | None = None

    def on(self, day: date) -> datetime:
        """Return this clock time on the given date."""
        return datetime.combine(day, time(), self.zone) + self.since_midnight


class Habits(NamedTuple):
    """How a file writes its dates and times, which a single cell cannot always show."""

    day_first: bool | None
    # Whether 830 is 08:30, which it is not in a file that counts minutes.
    bare_clocks: bool
    # Whether 8.25 is 08:25, which it is not in a file that also has 8.75.
    dotted_clocks: bool
    # Whether 0.25 is 06:00, as in a spreadsheet's times that have lost their format.
    day_fractions: bool
    # The seconds in one unit, if the user says that numbers count from midnight.
    unit_s: int | None = None
    # Whether most cells are numbers that only such a unit can explain.
    lacks_unit: bool = False


def habits_of(
    texts: Iterable[str], day_first: bool | None, unit_s: int | None = None, is_diary: bool = False
) -> Habits:
    """Work out how a file writes dates and times, from all of its time cells.

    For example, one 25/04/2027 shows that 03/04/2027 has the day first too. A `day_first` that is
    not None is the user's choice, and wins.
    """
    orders, bare, decimals = set(), [], []
    texts = [text for text in texts if text]
    for text in texts:
        if text.isdecimal() and len(text) <= 4:
            bare.append(int(text))
        elif match := _DECIMAL.fullmatch(text):
            decimals.append((int(match[1]), match[2]))
        elif not text[:4].isdecimal() and (match := _YEAR_LAST.match(_lowered(text))):
            first, second = int(match[1]), int(match[3])
            if max(first, second) > 12 >= min(first, second):
                orders.add(first > 12)
    if day_first is None and len(orders) == 1:
        day_first = orders.pop()
    habits = Habits(
        day_first,
        bare_clocks=max(bare, default=0) >= 100 and _are_minutes([f"{n % 100:02}" for n in bare]),
        dotted_clocks=_are_minutes([fraction for _, fraction in decimals]),
        day_fractions=all(whole <= 1 for whole, _ in decimals)
        and any(len(fraction) > 2 for _, fraction in decimals),
        unit_s=unit_s,
    )
    counts = [text for text in texts if _COUNT.fullmatch(text)]
    unexplained = len(counts) - _explained(counts, habits, is_diary)
    return habits._replace(lacks_unit=unexplained > len(texts) / 2)


def _explained(counts: list[str], habits: Habits, is_diary: bool) -> int:
    """Return how many of these numbers are clock times or spreadsheet dates, by a file's habits."""
    serials = sorted(float(text.replace(",", ".")) for text in counts if _SERIAL.fullmatch(text))
    tail = len(serials) // 10
    spread = serials[-1 - tail] - serials[tail] if serials else 0
    # Seconds after midnight look like such dates, but are whole, or lie years apart.
    are_whole = all(serial.is_integer() for serial in serials)
    are_dates = spread <= 60 and not is_diary if are_whole else spread <= 1000
    return len(serials) * are_dates + sum(
        habits.day_fractions or habits.dotted_clocks
        if _DECIMAL.fullmatch(text)
        else (habits.bare_clocks and text.isdecimal() and len(text) <= 4)
        for text in counts
    )


def _are_minutes(endings: list[str]) -> bool:
    """Return whether the last digits of these numbers look like minutes, from 00 to 59.

    Other numbers end in 60 or more two times in five, and typing errors rarely, so one in twenty is
    tolerated.
    """
    odd = sum(len(ending) != 2 or int(ending) >= 60 for ending in endings)
    return odd <= len(endings) // 20


def moment(text: str, habits: Habits) -> datetime | Clock:
    """Parse a time cell: a datetime if it has a date, and a Clock if it has only a time of day."""
    if _ISO.fullmatch(text):
        # What this refuses, such as 24:00, gets a second try and a better message below.
        with suppress(ValueError):
            return _in_range(datetime.fromisoformat(text))
    text = _NO_DATE.sub("", _lowered(text))
    if _COUNT.fullmatch(text) and (habits.unit_s or habits.lacks_unit):
        return Clock(_after_midnight(text, habits.unit_s))
    if counted := _counted(text):
        return _in_range(counted)
    if habits.day_fractions and re.fullmatch(r"[01]([.,]\d+)?", text):
        return Clock(_days(text))
    if not habits.dotted_clocks and _DECIMAL.fullmatch(text):
        raise ValueError("may be hours and minutes, or decimal hours: write the times as 08:30")
    if habits.bare_clocks and text.isdecimal() and len(text) <= 4:
        text = f"{int(text) // 100}:{int(text) % 100:02}"
    day, rest = _split_date(text, habits.day_first)
    if day is None:
        return _clock(text)
    if not rest:
        raise ValueError("has no time of day: add one, such as 00:00")
    return _clock(re.sub(r"^(t|,? at |,? - |,? ?)", "", rest)).on(day)


def _after_midnight(text: str, unit_s: int | None) -> timedelta:
    if unit_s is None:
        raise Unsettled(
            "time_unit",
            "may count seconds, minutes or decimal hours after midnight: say which with "
            f"{option('time-unit', 'seconds')}, or write the times as 08:30",
        )
    limit_s = (_LAST_HOUR + 1) * HOUR_S
    if _MAY_BE_GROUPED.fullmatch(text) and int(re.sub(r"\D", "", text)) * unit_s < limit_s:
        raise Unsettled(
            "thousands", "may have a decimal mark or a thousands separator: write it with neither"
        )
    seconds = round(float(re.sub("[ ']", "", text).replace(",", ".")) * unit_s)
    if seconds >= limit_s:
        raise ValueError("is more than two days after midnight: check --time-unit")
    return timedelta(seconds=seconds)


def length_s(text: str, unit_s: int | None) -> int:
    """Parse how long a trip took: 00:25:00, 0:25, or a number of the file's unit of time."""
    text = in_ascii(text)
    if match := re.fullmatch(r"(?:0 days )?(\d\d?):([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?", text):
        return int(match[1]) * HOUR_S + int(match[2]) * MINUTE_S + int(match[3] or 0)
    if not _COUNT.fullmatch(text):
        raise ValueError("is not a length of time, such as 00:25:00")
    if unit_s is None:
        raise Unsettled(
            "travel_time",
            f"has no unit: set {option('time-unit', 'minutes')}, or name the column with "
            "--column travel_time_min=HEADER or travel_time_s=HEADER",
        )
    return int(_after_midnight(text, unit_s).total_seconds())


def calendar_day(text: str, day_first: bool | None) -> date:
    """Parse a date. A time of 00:00 may follow it, as spreadsheets add one."""
    text = _lowered(text)
    if counted := _counted(text):
        return _in_range(counted).date()
    day, rest = _split_date(text, day_first)
    if day is None or not re.fullmatch(r"([t ]0?0:00(:00(\.0+)?)?z?)?", rest):
        raise ValueError(_NOT_A_DATE)
    return day


def _lowered(text: str) -> str:
    return _WEEKDAY.sub("", " ".join(in_ascii(text).lower().split()))


def _in_range(written: datetime) -> datetime:
    _check_year(written.year)
    return written


def _check_year(year: int) -> None:
    if year not in YEARS:
        raise ValueError(f"is not in the years {YEARS[0]} to {YEARS[-1]}")


def _counted(text: str) -> datetime | None:
    """Parse a time that is written as a count, or return None if it is not one.

    It may be Unix seconds or milliseconds, or the days of a spreadsheet cell that lost its format.
    """
    if re.fullmatch(r"\d{10}(\.\d+)?", text):
        return datetime.fromtimestamp(float(text), UTC)
    if re.fullmatch(r"\d{13}", text):
        return datetime.fromtimestamp(int(text) / 1000, UTC)
    if _SERIAL.fullmatch(text):
        return _SPREADSHEET_EPOCH + _days(text)
    return None


def _days(text: str) -> timedelta:
    return timedelta(seconds=round(float(text.replace(",", ".")) * DAY_S))


def _split_date(text: str, day_first: bool | None) -> tuple[date | None, str]:
    """Return the date that the text starts with, if any, and the rest of the text."""
    for pattern in _PLAIN_DATES:
        if match := pattern.match(text):
            day = _date(match["year"], _month(match["month"]), int(match["day"]))
            return day, text[match.end() :]
    match = _YEAR_LAST.match(text)
    # 08.30.15 on its own is a clock time.
    if not match or (match[2] == "." and len(match[4]) == 2 and match.end() == len(text)):
        return None, text
    first, second = int(match[1]), int(match[3])
    # Nobody puts the month first and writes dots.
    if day_first is None and (match[2] == "." or first == second or min(first, second) > 12):
        day_first = True
    if day_first is None:
        raise Unsettled(
            "day_first",
            "may have the day or the month first, and the file does not show which: "
            "set --day-first or --month-first (over HTTP, ?day_first=true or false)",
        )
    month, day_of_month = (second, first) if day_first else (first, second)
    return _date(match[4], month, day_of_month), text[match.end() :]


def _month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    for number, name in enumerate(_MONTHS, 1):
        if name.startswith(text):
            return number
    raise ValueError("names no month in English: write the date as 2030-04-10")


def _date(year_text: str, month: int, day: int) -> date:
    year = int(year_text)
    if len(year_text) == 2:
        year += 2000 if year < 70 else 1900
    _check_year(year)
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError(f"is not on the calendar, read as day {day} of month {month}") from None


def _clock(text: str) -> Clock:
    match = _CLOCK.fullmatch({"noon": "12:00", "midnight": "0:00"}.get(text, text))
    if not match or not (match["minute"] or match["half"] or match["unit"]):
        raise ValueError(_NOT_A_TIME)
    hour = int(match["hour"])
    if hour > (12 if match["half"] else _LAST_HOUR):
        raise ValueError(_NOT_A_TIME)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    seconds = float((match["second"] or "0").replace(",", "."))
    since_midnight = timedelta(hours=hour, minutes=int(match["minute"] or 0), seconds=seconds)
    if not match["sign"]:
        return Clock(since_midnight, UTC if match["utc"] else None)
    offset_s = int(match["hours"]) * HOUR_S + int(match["minutes"] or 0) * MINUTE_S
    return Clock(since_midnight, timezone(timedelta(seconds=int(match["sign"] + "1") * offset_s)))
