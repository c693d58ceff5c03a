"""Putting a survey's trips on the right days: day numbers, and one-day surveys on many dates."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from datetime import date, timedelta

from app.files.options import option
from app.files.parsing.answers import code_of, is_no_answer
from app.files.parsing.datetimes import calendar_day, habits_of
from app.files.parsing.table import Table
from app.files.parsing.values import NO_VALUE, is_lost, tidy
from app.files.source import quoted

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SATURDAY = _WEEKDAYS.index("saturday")
# A household and one of its people.
Traveller = tuple[str, str | None]


def date_the_days(table: Table) -> None:
    """Fill in the `date` column from a `day` column, unless the dates already tell the days apart.

    Day 1 is the row's date, or else `--date`, and a weekday's name is the first such day from then.
    If every row has the same day, that is day 1. A `day` column may also hold dates.
    """
    if not table.has("day"):
        return
    texts = [code_of(tidy(text)).casefold() for text in table.texts("day")]
    days = set(texts) - {each.casefold() for each in NO_VALUE}
    days = {text for text in days if not is_no_answer(text) and not is_lost(text.upper())}
    header, is_dated = table.headers["day"], table.has("date")
    if is_dated and not _dates_hide_days(table, texts, days):
        return
    if days and all(re.search(r"\d{4}|\d[-/.]\d+[-/.]\d", day) for day in days):
        table.put("date", table.texts("day"), header)
        table.headers["date"] = header
        return
    firsts = written_dates(table)
    offsets = {first: _offsets(days, first) for first in set(firsts) if first}
    if len(days) < 2 or not offsets:
        return
    if None in offsets.values():
        table.warnings.append(
            f"The column {quoted(header)} holds neither day numbers nor weekdays, so all trips "
            f"were put on one day. Name the right one with {option('column', 'day=HEADER')}"
        )
        return
    # A row that cannot be dated keeps its own date, or else is refused for what its day says.
    dates = table.texts("date") if is_dated else [text or "?" for text in table.texts("day")]
    for index, (first, day) in enumerate(zip(firsts, texts, strict=True)):
        if first and (offset := (offsets[first] or {}).get(day)) is not None:
            dates[index] = str(first + timedelta(offset))
            if is_dated and offset:
                table.notes[f"trips moved from their date to the day under {quoted(header)}"] += 1
    table.put("date", dates, header)


def written_dates(table: Table) -> list[date | None]:
    """Return each row's date, which is `--date` if it has none, and None if it is bad."""
    texts = list(map(tidy, table.texts("date")))
    dates = {text: table.options.date if text in NO_VALUE else None for text in texts}
    day_first = habits_of(dates, table.options.day_first).day_first
    for text in dates:
        # A bad date is refused when the times are read.
        with suppress(ValueError):
            dates[text] = calendar_day(text, day_first)
    return list(map(dates.__getitem__, texts))


def _dates_hide_days(table: Table, texts: Sequence[str], days: set[str]) -> bool:
    """Return whether most people who report several days have one date for all of them.

    Such a date is that of the interview, or of the diary's first day.
    """
    seen: dict[Traveller, set[tuple[str, str]]] = defaultdict(set)
    columns = (map(tidy, table.texts(name)) for name in ("household_id", "person_id", "date"))
    for household, person, written, day in zip(*columns, texts, strict=True):
        if day in days:
            seen[household, person].add((day, written))
    longer = [own for own in seen.values() if len({day for day, _ in own}) > 1]
    return sum(len({written for _, written in own}) == 1 for own in longer) > len(longer) / 2


def _offsets(days: set[str], first: date) -> dict[str, int] | None:
    """Return how many days after `first` each day is, or None if they are not all understood."""
    numbers = {day: re.fullmatch(r"(?:day ?)?(\d{1,3})", day) for day in days}
    if all(numbers.values()):
        counted = {day: int(match[1]) for day, match in numbers.items() if match}
        return {day: number - min(1, *counted.values()) for day, number in counted.items()}
    weekdays = {
        day: (number - first.weekday()) % 7
        for day in days
        for number, name in enumerate(_WEEKDAYS)
        if len(day) > 1 and name.startswith(day)
    }
    return weekdays if len(weekdays) == len(days) else None


def shifts_to_one_day(
    table: Table, travellers: Sequence[Traveller], dates: Sequence[date | None]
) -> list[int]:
    """Return by how many days to move each row, so that everyone's survey starts on one date.

    That is `--date`, or else the earliest in the file. In a survey of several days, a household
    moves as a whole, and its later days follow the first.
    """
    seen: dict[Traveller, set[date]] = defaultdict(set)
    for traveller, day in zip(travellers, dates, strict=True):
        if day:
            seen[traveller].add(day)
    if not seen:
        return [0] * len(dates)
    # A night out reaches into a second date, so a few people with two prove nothing.
    is_longer = sum(len(days) > 1 for days in seen.values()) > len(seen) / 2

    def group(traveller: Traveller) -> Hashable:
        return traveller[0] if is_longer else traveller

    firsts: dict[Hashable, date] = {}
    for traveller, days in seen.items():
        firsts[group(traveller)] = min(*days, firsts.get(group(traveller), date.max))
    at_weekend = sum(day.weekday() >= _SATURDAY for day in firsts.values()) / len(firsts)
    # Dates that were made from day numbers say nothing of the weekday.
    if (
        not is_longer
        and 0.1 < at_weekend < 1
        and table.headers.get("date") != table.headers.get("day", "")
    ):
        table.warnings.append(
            f"{at_weekend:.0%} of people report a Saturday or Sunday, which --one-day mixes with "
            "the weekdays, so the fleet may come out too small. To study a weekday, remove those "
            "households from both files"
        )
    target = table.options.date or min(firsts.values())
    shifts = [(target - firsts.get(group(each), target)).days for each in travellers]
    table.notes[f"trips moved so that every household's survey starts on {target}"] += sum(
        map(bool, shifts)
    )
    return shifts
