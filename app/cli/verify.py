"""`cofleet verify`: check the stored data for faults."""

import typer

from app.audit.run import audit
from app.cli.connections import DataDir, with_servers
from app.cli.options import Timezone
from app.domain.errors import CofleetError
from app.embedded.servers import has_database
from app.service.context import open_context
from app.service.settings import ServiceSettings
from app.store import migrate
from app.store.database import UNAVAILABLE


def verify(data_dir: DataDir = None, timezone: Timezone = None) -> None:
    """Check that the stored schedule keeps every rule, and that Redis agrees with Postgres.

    The service may keep running meanwhile.
    """
    settings = ServiceSettings.load(data_dir=data_dir, timezone=timezone)
    if not settings.database_url and not has_database(settings.data_dir):
        raise CofleetError(
            f"there is no database in {settings.data_dir}: name another folder with --data-dir, "
            "or set COFLEET_DATABASE_URL"
        )
    with with_servers(settings) as settings, open_context(settings) as context:
        try:
            with context.reading() as connection:
                migrate.require_current(connection)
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
