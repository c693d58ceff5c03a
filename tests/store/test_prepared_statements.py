"""What keeps a commit's cost the same as the tables grow."""

from sqlalchemy import text

from app.repositories.snapshot import Snapshot
from app.store.postgres import database
from app.store.postgres.store import PostgresTables

# psycopg prepares a statement on its sixth use, and Postgres settles on a plan five uses later.
USES = 15


def test_reading_keeps_a_connections_prepared_statements(database_url):
    engine = database.connect(database_url)
    for _ in range(USES):
        with database.snapshot(engine) as connection:
            Snapshot(PostgresTables(connection)).schemes.read()
    with database.snapshot(engine) as connection:
        prepared = connection.scalars(text("SELECT statement FROM pg_prepared_statements")).all()
    engine.dispose()
    assert any("FROM scheme" in statement for statement in prepared)


def test_a_new_database_finds_due_rentals_without_reading_them_all(database_url):
    engine = database.connect(database_url)
    scans = text("SELECT seq_scan FROM pg_stat_xact_user_tables WHERE relname = 'rentals'")
    with engine.begin() as connection:
        for _ in range(USES):
            snapshot = Snapshot(PostgresTables(connection))
            snapshot.schemes.read()
            snapshot.rentals.due_ids(1_900_000_000, 200)
        count = connection.scalar(scans)
    engine.dispose()
    assert count == 0
