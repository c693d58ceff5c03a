"""Rewriting the times of layouts that spread them over columns, or count them in periods."""

from app.files.formats.header import key_of
from app.files.options import option
from app.files.parsing.answers import code_of
from app.files.parsing.table import Table
from app.files.parsing.values import tidy

_HOURS = 24
_HALF_HOURS = 48
_FIRST_HALF_HOUR_MIN = 3 * 60


def join_hours_and_minutes(table: Table) -> None:
    """Join a column of hours and one of minutes, such as 8 and 5, into clock times."""
    for name in ("depart", "arrive"):
        if table.has(name) and table.has(f"{name}_minute"):
            pairs = zip(_codes(table, name), _codes(table, f"{name}_minute"), strict=True)
            joined = [
                f"{hour}:{minute:0>2}" if hour.isdecimal() and len(hour) <= 2 else text
                for (hour, minute), text in zip(pairs, table.texts(name), strict=True)
            ]
            table.put(name, joined)


def read_activitysim_periods(table: Table) -> None:
    """Turn the numbered periods in ActivitySim's trips into clock times.

    Its models count either hours from midnight, or 48 half-hours from 03:00.
    """
    others = set(map(key_of, table.unread))
    if (
        table.options.time_unit
        or "tourid" not in others
        or not others & {"outbound", "primarypurpose"}
    ):
        return
    periods = {code for code in _codes(table, "depart") if code}
    if not periods or not all(each.isdecimal() and len(each) <= 2 for each in periods):
        return
    last = max(map(int, periods))
    if last > _HALF_HOURS:
        return
    for name in filter(table.has, ("depart", "arrive")):
        table.put(name, [_clock(code, last > _HOURS) for code in _codes(table, name)])
    if last > _HOURS:
        table.warnings.append(
            f"The departures run up to {last}, so they were read as ActivitySim's half-hours from "
            f"03:00. If they are hours, set {option('time-unit', 'hours')}"
        )


def _clock(period: str, is_half_hour: bool) -> str:
    if not period.isdecimal() or len(period) > 2:
        return period
    minutes = _FIRST_HALF_HOUR_MIN + 30 * (int(period) - 1) if is_half_hour else 60 * int(period)
    return f"{minutes // 60}:{minutes % 60:02}"


def _codes(table: Table, name: str) -> list[str]:
    return [code_of(tidy(text)) for text in table.texts(name)]
