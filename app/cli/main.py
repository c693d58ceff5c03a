"""The entry point. A command's module is imported only when it is asked for."""

import sys
from importlib import import_module

import typer

from app.domain.errors import CofleetError

# Each is the function of that name in the module of that name.
COMMANDS = (
    "plan",
    "allocate",
    "study",
    "serve",
    "worker",
    "migrate",
    "verify",
    "backup",
    "restore",
)


def _cofleet() -> None:
    """Size the fleets that households own together, and rent out their idle time."""


def main() -> None:
    cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    cli.callback()(_cofleet)
    for name in [name for name in COMMANDS if name in sys.argv[1:2]] or COMMANDS:
        cli.command(name)(getattr(import_module(f"app.cli.{name}"), name))
    try:
        cli(prog_name="cofleet")
    except (CofleetError, OSError) as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(1)
