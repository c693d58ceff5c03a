"""`cofleet settings`: show or change the settings that the scheme has stored."""

from collections import Counter
from typing import Annotated

import typer
from typer import Option

from app.bootstrap import open_context
from app.cli.connections import (
    DataDir,
    migrate_database,
    require_database,
    stored_settings,
    with_servers,
)
from app.cli.options import Timezone
from app.domain.errors import CofleetError, Fault, InputError
from app.service import scheme_settings
from app.service.plans.jobs import run_to_end
from app.service.scheme_settings import SCHEME_SETTINGS, shown, variable
from app.service.settings import ServiceSettings

Apply = Annotated[
    bool,
    Option("--apply", help="Store the COFLEET_* variables that are set, and refit what is booked."),
]
Reset = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="With --apply: put a setting, such as RUSH_HOURS, to its default."),
]


def settings(
    apply: Apply = False, reset: Reset = None, data_dir: DataDir = None, timezone: Timezone = None
) -> None:
    """Show the scheme's own settings, which decide what is feasible, or change them.

    The service may keep running meanwhile.
    """
    given = ServiceSettings.load(data_dir=data_dir, timezone=timezone)
    given = given.model_copy(update=dict(map(_default_of, reset or ())))
    require_database(given)
    with with_servers(given, needs_redis=apply) as given:
        if apply:
            _apply(given)
        else:
            _show(given)


def _default_of(written: str) -> tuple[str, object]:
    name = written.lower().removeprefix("cofleet_").replace("-", "_")
    if name not in SCHEME_SETTINGS:
        known = ", ".join(SCHEME_SETTINGS).upper()
        raise InputError([Fault(f"{written!r} is not one of {known}", field="--reset")])
    return name, ServiceSettings.model_fields[name].default


def _show(given: ServiceSettings) -> None:
    stored = stored_settings(given)
    if not stored:
        typer.echo("No settings are stored yet. The first `cofleet serve` stores its own.")
    for name, value in sorted(stored.items()):
        typer.echo(f"{variable(name):24} {shown(value)}")
    if other := scheme_settings.differences(given, stored):
        typer.echo("\n".join(["", *(f"{each}." for each in other)]))
        typer.echo("`cofleet settings --apply` changes the scheme, and refits what is booked.")


def _apply(given: ServiceSettings) -> None:
    migrate_database(given)
    with open_context(given, as_given=True) as context:
        changed, plan_id = scheme_settings.change_settings(context)
    for name, new, old in changed:
        typer.echo(f"{variable(name)} was {shown(old)}, and is now {shown(new)}.")
    if not changed:
        typer.echo("The scheme has these settings already.")
    if plan_id is None:
        return
    typer.echo(f"Refitting, in the plan job {plan_id}. If this is stopped, a worker finishes it.")
    with open_context(given) as context:
        job = run_to_end(context, plan_id)
        with context.reading() as snapshot:
            affected = snapshot.plans.affected(plan_id).in_the_end()
    counts = Counter(each["change"] for each in affected.rentals)
    typer.echo(
        f"Rentals refitted: {counts['moved']:,}. At risk: {counts['at_risk']:,}. "
        f"Displaced: {counts['displaced']:,}."
    )
    if at_risk := sum(each["change"] == "at_risk" for each in affected.trips):
        typer.echo(f"Owners' trips put at risk: {at_risk:,}.")
    if job.error:
        raise CofleetError(f"{job.error}. See GET /v1/admin/plans/{plan_id}, and apply again")
