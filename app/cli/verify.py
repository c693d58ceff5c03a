"""`cofleet verify`: check the stored data for faults."""

import typer

from app.audit.run import audit
from app.bootstrap import open_context
from app.cli.connections import DataDir, require_database, stored_settings, with_servers
from app.cli.options import Timezone
from app.domain.errors import CofleetError
from app.service.scheme_settings import differences
from app.service.settings import ServiceSettings
from app.store.postgres.database import UNAVAILABLE


def verify(data_dir: DataDir = None, timezone: Timezone = None) -> None:
    """Check that the stored schedule keeps every rule, and that Redis agrees with Postgres.

    The service may keep running meanwhile.
    """
    settings = ServiceSettings.load(data_dir=data_dir, timezone=timezone)
    require_database(settings)
    with with_servers(settings) as settings:
        try:
            for each in differences(settings, stored_settings(settings)):
                typer.echo(f"note: {each}, and the scheme's counts", err=True)
            with open_context(settings) as context:
                found = audit(context)
        except UNAVAILABLE:
            raise CofleetError("Postgres stopped answering: nothing was verified") from None
    for note in found.notes:
        typer.echo(f"note: {note}", err=True)
    for fault in found.faults:
        typer.echo(f"fault: {fault}")
    scope = f"vehicles {found.vehicles:,}, rentals {found.rentals:,}"
    if found.faults:
        raise CofleetError(f"faults found: {len(found.faults):,} ({scope})")
    typer.echo(f"No faults ({scope}).")
