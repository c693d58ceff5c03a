"""`cofleet inspect`: show how a survey's files would be read, and propose a file of options."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli import options
from app.cli.options_file import toml_lines
from app.cli.reading import read_options, reading_flags, show_reading
from app.domain.errors import CofleetError, InputError
from app.domain.times import to_datetime
from app.files.export.atomic import prepare_file, write_text
from app.files.inputs import ReadOptions, read_households, read_trips
from app.files.inspection import SAMPLE_ROWS, Inspected, inspect_columns
from app.files.options import ESSENTIAL_PURPOSES
from app.files.parsing.columns import HOUSEHOLDS, TRIPS
from app.files.source import listed, printable, shortened
from app.settings import Settings
from app.travel.choose import travel_for

_SHOWN_VALUES = 4
_SHOWN_FAULTS = 5
_LISTED_CODES = 30
# What a survey often needs, with an example and when it does.
_TO_CONSIDER: dict[str, tuple[Any, str]] = {
    "timezone": ("Europe/Zurich", "if the times have no UTC offset"),
    "date": ("2030-04-10", "the day to study"),
    "one_day": (True, "if each household reports one day, on a date of its own"),
    "time_unit": ("minutes", "if times are counted from midnight"),
    "crs": ("EPSG:2056", "if the coordinates are not degrees"),
    "zones": ("zones.csv", "if places are zones"),
    "modes": (["car", "taxi"], "the modes that cars would serve"),
    "essential_purposes": (["work", "school"], "the purposes that fleets are sized for"),
    "home_purpose": ("home", "the purpose of a trip home"),
}


@reading_flags()
def inspect(
    files: Annotated[
        list[Path], typer.Argument(help="The households file and the trips file, or one of them.")
    ],
    out: Annotated[
        Path | None, typer.Option(help="Write the file of options here, instead of showing it.")
    ] = None,
    timezone: options.Timezone = None,
    *,
    reading: ReadOptions,
) -> None:
    """Show what is understood of a survey's columns, and propose a file of reading options."""
    if len(files) > 2:
        raise CofleetError("give the households file and the trips file, or one of them")
    settings = Settings.load(timezone=timezone)
    reading = read_options(reading, settings)
    if out:
        prepare_file(
            out, inputs=(*files, reading.zones if isinstance(reading.zones, Path) else None)
        )
    if len(files) == 2:
        found = [
            inspect_columns(f, kind, reading)
            for f, kind in zip(files, (HOUSEHOLDS, TRIPS), strict=True)
        ]
    else:
        found = [
            max(
                (inspect_columns(files[0], kind, reading) for kind in (HOUSEHOLDS, TRIPS)),
                key=_understood,
            )
        ]
    for file, columns in zip(files, found, strict=True):
        _echo(_described(file, columns))
    if len(files) == 2:
        _echo(_trial(files[0], files[1], reading, settings))
    proposed = list(_proposal(reading, [column for columns in found for column in columns], out))
    if out:
        write_text(out, "\n".join(map(printable, proposed)) + "\n")
        _echo([f"Wrote {out}. Check it, and then pass it with --options"])
    else:
        _echo(proposed)


def _echo(lines: Iterator[str] | Sequence[str]) -> None:
    for line in lines:
        typer.echo(printable(line))


def _understood(columns: Sequence[Inspected]) -> int:
    return sum(bool(column.read_as or column.guess) for column in columns)


def _described(file: Path, columns: Sequence[Inspected]) -> Iterator[str]:
    yield str(file)
    width = max((len(shortened(column.header)) for column in columns), default=0)
    for column in columns:
        meaning = column.read_as or "passed over" + (f"; {column.guess}?" if column.guess else "")
        values = [shortened(text) or "(empty)" for text, _ in column.values.most_common()]
        shown = ", ".join(values[:_SHOWN_VALUES] + ["…"] * (len(values) > _SHOWN_VALUES))
        yield f"  {shortened(column.header):<{width}}  {meaning:<30}  {shown}"
    yield ""


def _trial(
    households_file: Path, trips_file: Path, reading: ReadOptions, settings: Settings
) -> Iterator[str]:
    """Read both files with the options so far, and say what came of it."""
    try:
        households = read_households(households_file, reading)
        show_reading(households)
        homes = {each.id: each.home for each in households.items}
        travel = travel_for(settings, reading)
        trips = read_trips(trips_file, reading, homes, travel, households.household_of)
    except InputError as error:
        yield "With the options so far, the files cannot be read:"
        yield from (f"  {fault}" for fault in error.faults[:_SHOWN_FAULTS])
    else:
        show_reading(trips)
        days = {to_datetime(each.earliest_departure, trips.zone).date() for each in trips.items}
        yield (
            f"Read: households {len(homes):,}; trips {len(trips.items):,}, of which "
            f"{sum(each.essential for each in trips.items):,} essential; dates {len(days):,}"
        )
    yield ""


def _proposal(
    reading: ReadOptions, columns: Sequence[Inspected], out: Path | None
) -> Iterator[str]:
    """Yield a file of the options given, others to consider, and the guesses about columns."""
    given = _given(reading, out)
    yield "# Reading options, for --options. Remove the # from the lines that apply."
    yield from toml_lines(given)
    for name, (example, when) in _TO_CONSIDER.items():
        if name not in given:
            yield f"# {next(toml_lines({name: example}))}  # {when}"
    for column in columns:
        if (kind := column.read_as or column.guess) in ("mode", "purpose"):
            commonest = listed(column.values, _LISTED_CODES)
            yield f"# The {kind}s in the first {SAMPLE_ROWS:,} rows, commonest first: {commonest}"
    yield ""
    yield "# Your header for each column. Any that you did not give is a guess: check it."
    yield "[column]"
    headers: dict[str, Counter[str]] = defaultdict(Counter)
    for name, header in (*reading.columns, *((c.guess, c.header) for c in columns if c.guess)):
        headers[name][header] += 1
    yield from toml_lines({k: list(v) if len(v) > 1 else next(iter(v)) for k, v in headers.items()})


def _given(reading: ReadOptions, out: Path | None) -> dict[str, Any]:
    """Return the options that differ from the defaults, as an options file has them."""
    default = ReadOptions()
    zones = reading.zones if isinstance(reading.zones, Path) else None
    if zones and out and out.parent != Path():
        zones = zones.resolve()
    purposes = reading.essential_purposes
    written = {
        "timezone": reading.timezone and str(reading.timezone),
        "date": reading.date and str(reading.date),
        "flex": f"{reading.flex_s}s" if reading.flex_s != default.flex_s else None,
        "zones": zones and str(zones),
        "sheet": reading.sheets or None,
        "ignore_column": reading.ignored or None,
        "essential_purposes": purposes if purposes != ESSENTIAL_PURPOSES else None,
    }
    same_name = "crs encoding day_first skip_bad_rows home_purpose modes one_day time_unit"
    for name in (*same_name.split(), "no_answer", "merge_rides", "skim"):
        if getattr(reading, name) != getattr(default, name):
            written[name] = getattr(reading, name)
    return {name: value for name, value in written.items() if value is not None}
