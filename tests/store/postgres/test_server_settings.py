"""cofleet does not lean on the defaults of a server or a pooler."""

from contextlib import ExitStack

import pytest
from sqlalchemy import exc, text

from app.store.postgres import database, watchdog
from app.store.postgres.failures import cause_of
from tests.servers.pgbouncer import pgbouncer
from tests.serving import eventually

ODD_DEFAULTS = {
    "track_activities": "off",
    "default_transaction_isolation": "'repeatable read'",
    "statement_timeout": "300",
    "transaction_timeout": "300",
    "extra_float_digits": "0",
    "role": "owners",
}


@pytest.fixture(scope="module")
def odd_database(pair):
    pair.primary.ask("CREATE ROLE owners; CREATE ROLE member LOGIN IN ROLE owners")
    pair.primary.ask("CREATE DATABASE odd OWNER owners")
    for name, value in ODD_DEFAULTS.items():
        pair.primary.ask(f"ALTER ROLE member SET {name} = {value}")
    return "odd"


@pytest.fixture(params=["direct", "pooled"])
def engine(request, pair, odd_database, monkeypatch):
    monkeypatch.setattr(watchdog, "_LAST_WAIT_S", 0.01)
    with ExitStack() as stack:
        port = pair.primary.port
        if request.param == "pooled":
            port = stack.enter_context(pgbouncer(port, "application_name_add_host = 1"))
        url = f"postgresql://member@127.0.0.1:{port}/{odd_database}"
        yield stack.enter_context(database.connected(url))


def test_a_slow_lone_statement_runs_with_cofleets_settings(engine):
    query = "SELECT current_setting('transaction_isolation'), :third, :text FROM pg_sleep(2.6)"
    values = {"third": 1 / 3, "text": "it's 100% \\ ;"}
    with database.autocommitting(engine) as connection:
        row = connection.execute(text(query.replace(":third", "CAST(:third AS float8)")), values)
        assert row.one() == ("read committed", *values.values())


def test_a_statement_past_its_deadline_is_ended_and_not_left_to_commit(pair, engine):
    with pytest.raises(exc.OperationalError) as raised, database.snapshot(engine, 1) as connection:
        connection.execute(text("SELECT pg_sleep(200)"))
    assert cause_of(raised.value) == "query_timeout"
    sleeping = "SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
    eventually(lambda: not pair.primary.ask(sleeping))
