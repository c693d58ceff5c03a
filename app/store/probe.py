"""Finding out whether Postgres would commit a booking now, without changing anything."""

from sqlalchemy import Engine

from app.store.database import autocommitting

# One message is one transaction, which the server ends by itself, so a process that freezes holds
# no lock. The rows overflow `work_mem` into a file, which a full disk refuses. Locking the row is
# a write, which a standby refuses, and whose commit waits for a synchronous standby.
_PROBE = """
    SET LOCAL work_mem = '64kB';
    SET LOCAL lock_timeout = '5s';
    SELECT count(*) FROM generate_series(1, 5000);
    SELECT FROM scheme FOR UPDATE
"""


def probe_writing(engine: Engine) -> None:
    """Do what every commit needs to do. Raises one of the `UNAVAILABLE` errors if it cannot."""
    with autocommitting(engine) as connection:
        connection.exec_driver_sql(_PROBE)
