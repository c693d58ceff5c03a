"""The flags that say how files are read, and the printed notes on what was skipped or adjusted."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli.options_file import read_options_file
from app.files.inputs import Read, ReadOptions, parse_options
from app.files.options import ESSENTIAL_PURPOSES, for_commands
from app.files.source import printable
from app.settings import Settings

Command = Callable[..., None]


def _flag(
    name: str,
    kind: Any,
    help_text: str,
    *spellings: str,
    default: Any = None,
    panel: str = "Reading files",
    **more: Any,
) -> inspect.Parameter:
    option = typer.Option(*spellings, help=help_text, rich_help_panel=panel, **more)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


_trip_flag = partial(_flag, panel="Reading trips and surveys")
_FILE_FLAGS = (
    _flag("date", str | None, "The day of times that have no date.", metavar="YYYY-MM-DD"),
    _flag("day_first", bool | None, "How to read 03/04/2027.", "--day-first/--month-first"),
    _flag(
        "column", list[str] | None, "Your header for a column. Repeatable.", metavar="NAME=HEADER"
    ),
    _flag("crs", str | None, "The system of projected coordinates.", metavar="EPSG:CODE"),
    _flag("zones", Path | None, "A table of zones' centroids: zone_id, lat, lon."),
    _flag("sheet", list[str] | None, "The sheet to read, if several fit. Repeatable."),
    _flag("encoding", str | None, "The encoding of files that are not Unicode, such as cp1250."),
    _flag("skip_bad_rows", bool, "List bad rows and go on.", "--skip-bad-rows", default=False),
    _flag(
        "ignore_column", list[str] | None, "A column to pass over. Repeatable.", metavar="HEADER"
    ),
    _flag(
        "time_unit",
        str | None,
        "Whether times count seconds, minutes or hours from midnight.",
        metavar="UNIT",
    ),
    _flag("skim", str | None, "The matrix to read from an OMX file.", metavar="NAME"),
    _flag(
        "flex",
        str | None,
        "How far time windows reach either side of reported times.",
        metavar="MINUTES",
        show_default="10",
    ),
)
_TRIP_FLAGS = (
    _trip_flag(
        "essential_purposes",
        str | None,
        "The purposes of essential trips, with commas between.",
        show_default=", ".join(ESSENTIAL_PURPOSES),
    ),
    _trip_flag("home_purpose", str | None, "The purpose of a trip home.", show_default="home"),
    _trip_flag(
        "modes", str | None, "The modes of travel to serve, or all.", show_default="car,taxi"
    ),
    _trip_flag(
        "one_day", bool, "Put every household's survey day on one date.", "--one-day", default=False
    ),
    _trip_flag("no_answer", str | None, "Further codes that mean no answer.", metavar="7,8"),
    _trip_flag(
        "merge_rides",
        bool | None,
        "Whether members' trips with the same places and times are one ride.",
        "--merge-rides/--no-merge-rides",
        show_default="if the file shows it",
    ),
)
_OPTIONS_FILE = _flag(
    "options_file", Path | None, "A TOML file of these options. A flag wins over it.", "--options"
)
_IN_A_FILE = ("timezone", *(flag.name for flag in _FILE_FLAGS + _TRIP_FLAGS))


def reading_flags(*, trips: bool = True) -> Callable[[Command], Command]:
    """Return a decorator that replaces a command's `reading` parameter by the file flags.

    The command receives them as one ReadOptions. `trips=False` leaves out the flags that apply only
    to a trips file.
    """
    flags = _FILE_FLAGS + (_TRIP_FLAGS if trips else ())

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_flags(**arguments: Any) -> None:
            given = {flag.name: arguments.pop(flag.name) for flag in flags}
            if path := arguments.pop(_OPTIONS_FILE.name):
                kept = read_options_file(path, _IN_A_FILE)
                if "timezone" in arguments:
                    arguments["timezone"] = arguments["timezone"] or kept.get("timezone")
                given = {flag.name: _merged(flag, given[flag.name], kept) for flag in flags}
            command(**arguments, reading=parse_options(**given))

        signature = inspect.signature(command, eval_str=True)
        own = [parameter for name, parameter in signature.parameters.items() if name != "reading"]
        parameters = [*own, _OPTIONS_FILE, *flags]
        # Typer reads both the signature and the annotations.
        vars(with_flags)["__signature__"] = signature.replace(parameters=parameters)
        with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_flags

    return decorate


def _merged(flag: inspect.Parameter, given: Any, kept: dict[str, Any]) -> Any:
    """Return a flag's value, or else the options file's. Repeatable ones add to the file's."""
    if isinstance(given, list):
        names = {pair.partition("=")[0] for pair in given} if flag.name == "column" else set()
        return [*(x for x in kept.get(flag.name, ()) if x.partition("=")[0] not in names), *given]
    return kept.get(flag.name, given) if given == flag.default else given


def read_options(reading: ReadOptions, settings: Settings) -> ReadOptions:
    """Return the reading options with the time zone, zones and service radius of the settings."""
    return replace(
        reading,
        timezone=settings.timezone,
        zones=reading.zones or settings.zones_file,
        service_radius_km=settings.service_radius_km,
    )


def show_reading(*reads: Read[Any]) -> None:
    """Print every skipped row, adjustment and warning on standard error."""
    for read in reads:
        for fault in read.skipped:
            typer.echo(f"skipped: {fault}", err=True)
        skipped_rows = len({fault.row for fault in read.skipped})
        for note, count in {"rows skipped": skipped_rows, **read.notes}.items():
            if count:
                typer.echo(f"note: {read.file}: {for_commands(note)}: {count:,}", err=True)
        for warning in read.warnings:
            typer.echo(printable(f"warning: {read.file}: {for_commands(warning)}"), err=True)
