"""The options that say how files are to be read."""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from app.domain.errors import Fault, InputError
from app.domain.times import HOUR_S, MINUTE_S
from app.files.source import Source, listed, quoted

T = TypeVar("T")
# A list as one text with commas between, or as its items, which may then hold commas.
Items = str | tuple[str, ...]

# The paper's list. Surveys record the school run and childcare as "escort".
ESSENTIAL_PURPOSES = (
    "work",
    "school",
    "childcare",
    "escort",
    "medical",
    "fitness",
    "community",
    "volunteer",
    "visit",
    "entertainment",
)
YEARS = range(1970, 2200)
UNITS_S = {"seconds": 1, "minutes": MINUTE_S, "hours": HOUR_S}
_MAX_FLEX_S = 4 * HOUR_S
_BYTES_A_ROW = 400


@dataclass(frozen=True)
class ReadOptions:
    """How to read the input files: what the user's options say, and the limits that apply."""

    timezone: datetime.tzinfo | None = None
    date: datetime.date | None = None
    flex_s: int = 10 * MINUTE_S
    crs: str | None = None
    # Pairs of a column's name and a header that stands for it, in whichever file has it.
    columns: tuple[tuple[str, str], ...] = ()
    zones: Source | None = None
    sheets: tuple[str, ...] = ()
    encoding: str | None = None
    day_first: bool | None = None
    skip_bad_rows: bool = False
    essential_purposes: tuple[str, ...] = ESSENTIAL_PURPOSES
    home_purpose: Items = "home"
    # Headers to pass over, whatever they seem to mean.
    ignored: tuple[str, ...] = ()
    # The modes to keep. With none listed, those known to be by car or taxi are.
    modes: tuple[str, ...] = ()
    one_day: bool = False
    # A key of UNITS_S, if times are counted from midnight.
    time_unit: str | None = None
    no_answer: tuple[str, ...] = ()
    # None merges the reports of one ride only where a party size or a role shows it.
    merge_rides: bool | None = None
    # The matrix to read from an OMX file.
    skim: str | None = None
    service_radius_km: float = 300
    max_rows: int = 5_000_000

    @property
    def max_unpacked_bytes(self) -> int:
        """The most that a compressed file may unpack to, which follows from the limit on rows."""
        return max(self.max_rows * _BYTES_A_ROW, 10**6)


class Unsettled(ValueError):
    """A value is ambiguous, as 03/04/2027 is, and the user must set an option to settle it.

    Unlike other faults in a row, it cannot be passed over with `--skip-bad-rows`.
    """

    def __init__(self, option_name: str, message: str) -> None:
        super().__init__(message)
        self.option_name = option_name


def option(name: str, example: str) -> str:
    """Spell an option for a message, both as a flag and as a query parameter."""
    parameter = name.replace("-", "_")
    return f"--{name} {example} (over HTTP, ?{parameter}={example})"


def for_commands(message: str) -> str:
    """Remove from a message how its options are spelt over HTTP."""
    return re.sub(r" \(over HTTP, [^)]*\)", "", message)


def parse_options(
    *,
    date: str | None = None,
    flex: str | None = None,
    crs: str | None = None,
    column: Sequence[str] | None = None,
    zones: Source | None = None,
    sheet: Sequence[str] | None = None,
    encoding: str | None = None,
    day_first: bool | None = None,
    skip_bad_rows: bool = False,
    essential_purposes: Items | None = None,
    home_purpose: Items | None = None,
    ignore_column: Sequence[str] | None = None,
    modes: Items | None = None,
    one_day: bool | None = None,
    time_unit: str | None = None,
    no_answer: Items | None = None,
    merge_rides: bool | None = None,
    skim: str | None = None,
) -> ReadOptions:
    """Build ReadOptions from the flags or query parameters of these names.

    None means not given. Raises InputError, listing every bad value.
    """
    faults = []

    def parsed(name: str, text: str | None, parser: Callable[[str], T], default: T) -> T:
        try:
            return default if text is None else parser(text.strip())
        except ValueError as error:
            faults.append(Fault(f"{quoted(text or '')} {error}", field=name))
            return default

    def items(name: str, given: Items | None, noun: str, example: str) -> tuple[str, ...]:
        found = items_of(given or "")
        if given is not None and not found:
            message = f"{quoted(''.join(given))} names no {noun}: write a list such as {example}"
            faults.append(Fault(message, field=name))
        return found

    options = ReadOptions(
        date=parsed("date", date, _date, None),
        flex_s=parsed("flex", flex, _flex_s, ReadOptions.flex_s),
        crs=parsed("crs", crs, _crs, None),
        columns=tuple(parsed("column", pair, _mapping, ("", "")) for pair in column or ()),
        zones=zones,
        sheets=tuple(sheet or ()),
        encoding=parsed("encoding", encoding, text_encoding, None),
        day_first=day_first,
        skip_bad_rows=skip_bad_rows,
        essential_purposes=(
            items("essential_purposes", essential_purposes, "purpose", "work,school")
            or ESSENTIAL_PURPOSES
        ),
        home_purpose=home_purpose or ReadOptions.home_purpose,
        ignored=tuple(ignore_column or ()),
        modes=items("modes", modes, "mode", "car,taxi"),
        one_day=bool(one_day),
        time_unit=parsed("time_unit", time_unit, _time_unit, None),
        no_answer=items("no_answer", no_answer, "code", "7,8"),
        merge_rides=merge_rides,
        skim=skim,
    )
    if faults:
        raise InputError(faults)
    return options


def items_of(given: Items) -> tuple[str, ...]:
    """Return the items of a list, without the empty ones."""
    items = given.split(",") if isinstance(given, str) else given
    return tuple(filter(None, map(str.strip, items)))


def unmatched_warning(name: str, unmatched: Sequence[str], labels: Counter[str]) -> list[str]:
    """Return a warning if the option `name` lists items that match none of a file's labels."""
    if not unmatched:
        return []
    found = f"The file has {listed(labels)}" if labels else "The file has no such values"
    if any("," in label for label in labels):
        found += ". In a flag, write a label without its commas"
    return [f"No row matches {listed(Counter(unmatched))} in {option(name, 'LIST')}. {found}"]


def text_encoding(name: str) -> str:
    """Return the name if it is that of a character encoding, or raise ValueError."""
    try:
        # Python also lists codecs that are no character sets, some of them slow on hostile input.
        if re.search("escape|idna|puny", name, re.IGNORECASE):
            raise LookupError(name)
        b"test".decode(name, "ignore")
    except (LookupError, ValueError):
        raise ValueError("is not an encoding, such as utf-8, cp1252 or shift_jis") from None
    return name


def _date(text: str) -> datetime.date:
    try:
        day = datetime.date.fromisoformat(text)
    except ValueError:
        raise ValueError("is not a date written as 2030-04-10") from None
    if day.year not in YEARS:
        raise ValueError(f"is not in the years {YEARS[0]} to {YEARS[-1]}")
    return day


def _flex_s(text: str) -> int:
    match = re.fullmatch(r"(\d{1,6}(?:\.\d+)?) ?(s|m|min|h)?", text)
    if match:
        seconds = round(float(match[1]) * {"s": 1, "h": HOUR_S}.get(match[2], MINUTE_S))
        if seconds <= _MAX_FLEX_S:
            return seconds
    raise ValueError(f"is not 0 to {_MAX_FLEX_S // MINUTE_S} minutes: write 10, 10m or 600s")


def _crs(text: str) -> str:
    # Only codes: a PROJ string can name files on the server.
    match = re.fullmatch(r"(?:(EPSG|ESRI):)?([0-9]{4,6})", text.upper())
    if not match:
        raise ValueError("is not the code of a coordinate system, such as EPSG:32719")
    return f"{match[1] or 'EPSG'}:{match[2]}"


def _mapping(text: str) -> tuple[str, str]:
    name, _, header = (part.strip() for part in text.partition("="))
    if not name or not header:
        raise ValueError("is not a column's name and your header for it, as in household_id=hogar")
    return name.lower(), header


def _time_unit(text: str) -> str:
    if text.lower() not in UNITS_S:
        raise ValueError("is not seconds, minutes or hours")
    return text.lower()
