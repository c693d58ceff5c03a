"""The flags that say how files are read, and the printed notes on what was skipped or adjusted."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from app.files.inputs import Read, ReadOptions, parse_options
from app.files.options import ESSENTIAL_PURPOSES
from app.settings import Settings

Command = Callable[..., None]


def _flag(
    name: str, kind: Any, help_text: str, *spellings: str, default: Any = None, **more: Any
) -> inspect.Parameter:
    option = typer.Option(*spellings, help=help_text, rich_help_panel="Reading files", **more)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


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
)
_TRIP_FLAGS = (
    _flag(
        "flex",
        str | None,
        "How far a diary's windows reach either side of its times.",
        metavar="MINUTES",
        show_default="10",
    ),
    _flag(
        "essential_purposes",
        str | None,
        "The purposes of essential trips, with commas between.",
        show_default=", ".join(ESSENTIAL_PURPOSES),
    ),
    _flag("home_purpose", str | None, "The purpose of a trip home.", show_default="home"),
)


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
            command(**arguments, reading=parse_options(**given))

        signature = inspect.signature(command, eval_str=True)
        own = [parameter for name, parameter in signature.parameters.items() if name != "reading"]
        # Typer reads both the signature and the annotations.
        vars(with_flags)["__signature__"] = signature.replace(parameters=[*own, *flags])
        with_flags.__annotations__ = {each.name: each.annotation for each in (*own, *flags)}
        return with_flags

    return decorate


def read_options(reading: ReadOptions, settings: Settings) -> ReadOptions:
    """Return the reading options with the time zone and service radius of the settings."""
    return replace(
        reading, timezone=settings.timezone, service_radius_km=settings.service_radius_km
    )


def show_reading(*reads: Read[Any]) -> None:
    """Print every skipped row, and every adjustment that was made, on standard error."""
    for read in reads:
        for fault in read.skipped:
            typer.echo(f"skipped: {fault}", err=True)
        skipped_rows = len({fault.row for fault in read.skipped})
        for note, count in {"rows skipped": skipped_rows, **read.notes}.items():
            if count:
                typer.echo(f"note: {read.file}: {note}: {count:,}", err=True)
