"""`cofleet doctor`: check an installation, and say what to change."""

from collections.abc import Iterator
from contextlib import suppress

import typer
from sqlalchemy import Engine, text
from sqlalchemy.exc import SQLAlchemyError

from app.cli.connections import DataDir
from app.doctor.addresses import check_drive_times, check_mail, check_public_url
from app.doctor.findings import Finding
from app.doctor.postgres import check_postgres
from app.doctor.redis import check_redis
from app.domain.errors import CofleetError
from app.domain.places import Place
from app.embedded.servers import running_database_url, running_redis_url
from app.service.settings import ServiceSettings
from app.store.postgres.database import connected

_NOT_RUNNING = "Not checked: set COFLEET_{}_URL, or start `cofleet serve` for the embedded one."


def doctor(data_dir: DataDir = None) -> None:
    """Check the servers, the clock and the addresses that cofleet uses, and say what to change.

    Give it the service's settings. It changes nothing, and the service may keep running.
    """
    faults = 0
    for level, subject, sentence in _findings(ServiceSettings.load(data_dir=data_dir)):
        typer.echo(f"{level:<8} {subject:<15} {sentence}")
        faults += level == "fault"
    if faults:
        raise CofleetError(f"faults found: {faults}")


def _findings(settings: ServiceSettings) -> Iterator[Finding]:
    home = None
    if url := settings.database_url or running_database_url(settings.data_dir):
        with connected(url) as engine:
            yield from check_postgres(engine)
            home = _any_home(engine)
    else:
        yield Finding("warning", "Postgres", _NOT_RUNNING.format("DATABASE"))
    if url := settings.redis_url or running_redis_url(settings.data_dir):
        yield check_redis(url)
    else:
        yield Finding("warning", "Redis", _NOT_RUNNING.format("REDIS"))
    yield check_drive_times(settings, home)
    yield check_mail(settings)
    yield from check_public_url(settings.public_url)


def _any_home(engine: Engine) -> Place | None:
    """The database may be unusable or of another release, which has been reported by now."""
    with suppress(SQLAlchemyError), engine.connect() as connection:
        row = connection.execute(text("SELECT home_lat, home_lon FROM households LIMIT 1")).first()
        return Place(*row) if row else None
    return None
