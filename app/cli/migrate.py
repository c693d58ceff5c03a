"""`cofleet migrate`: bring the database's schema up to date."""

import typer

from app.cli.connections import DataDir, migrate_database, with_servers
from app.service.settings import ServiceSettings


def migrate(data_dir: DataDir = None) -> None:
    """Bring the database's schema up to date. `serve` and `worker` do this too."""
    with with_servers(ServiceSettings.load(data_dir=data_dir), needs_redis=False) as settings:
        migrate_database(settings)
    typer.echo("The database is up to date.")
