"""The entry point. A command's module is imported only when it is asked for."""

import sys
from collections.abc import Iterable
from importlib import import_module
from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup, TyperOption

from app.domain.errors import CofleetError

# By the heading that it has in the help. Each is the function of that name in the module of that
# name.
_PANELS = {
    "Deciding, from files": ("study", "forecast", "plan", "shares", "allocate"),
    "Checking the input": ("inspect", "calibrate", "simulate"),
    "Running a scheme": ("serve", "settings", "verify", "drive"),
    "Hosting": ("doctor", "backup", "restore", "worker", "migrate"),
}
COMMANDS = {name: panel for panel, names in _PANELS.items() for name in names}


class _BareFlags:
    """Leaves out of the help the type that Typer prints after a flag, as if it took a value."""

    def get_params(self, ctx: Any) -> Any:
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for each in parameters:
            if isinstance(each, TyperOption) and each.is_flag:
                each.metavar = ""
        return parameters


class _Command(_BareFlags, TyperCommand):
    pass


class _Group(_BareFlags, TyperGroup):
    pass


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"cofleet {version('cofleet')}")
        raise typer.Exit


_VERSION = typer.Option(
    "--version", callback=_print_version, is_eager=True, help="Show the version."
)


def _cofleet(_: Annotated[bool, _VERSION] = False) -> None:
    """Size the fleets that households own together, and rent out their idle time."""


def command_line(names: Iterable[str] = COMMANDS) -> typer.Typer:
    """Build the `cofleet` command, with the named subcommands."""
    cli = typer.Typer(
        cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    cli.callback()(_cofleet)
    for name in names:
        command = getattr(import_module(f"app.cli.{name}"), name)
        cli.command(name, cls=_Command, rich_help_panel=COMMANDS[name])(command)
    return cli


def main() -> None:
    """Run the command line. An error that the user can mend is printed without a traceback."""
    asked = [name for name in COMMANDS if name in sys.argv[1:2]]
    cli = command_line([] if sys.argv[1:2] == ["--version"] else asked or COMMANDS)
    try:
        cli(prog_name="cofleet")
    except (CofleetError, OSError) as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(1)
