"""What callers, /readyz, the log and the metrics are told when Postgres fails, and afterwards.

Each fault lasts until the answers have come, so a request that hangs fails by its deadline.
"""

import pytest
from prometheus_client import REGISTRY
from sqlalchemy import exc, text

from app.audit.run import audit
from app.store.postgres import database
from app.store.postgres.failures import cause_of
from tests.scheme import answer, household, problem
from tests.servers.processes import frozen
from tests.serving import eventually


@pytest.fixture
def scheme(pair, new_database, scheme_at):
    return scheme_at(pair.url(new_database())).commuters(0)


def failures(cause):
    labels = {"part": "postgres", "cause": cause}
    return REGISTRY.get_sample_value("cofleet_failures_total", labels) or 0


def try_once(scheme):
    return scheme.try_to_book(6, "10:00", "11:00", headers={"Idempotency-Key": "once"})


def assert_recovers(scheme, rentals=1):
    eventually(lambda: try_once(scheme).status_code == 201, 50)
    eventually(lambda: scheme.http.get("/readyz").is_success)
    assert len(answer(scheme.http.get("/v1/rentals"))["rentals"]) == rentals
    assert audit(scheme.context).faults == []


def assert_names(scheme, response, cause, caplog):
    assert problem(response, 503, "database_unavailable")["cause"] == cause
    assert problem(scheme.http.get("/readyz"), 503, "not_ready")["cause"] == cause
    assert cause in [getattr(each, "cause", None) for each in caplog.records]
    assert failures(cause)
    answer(scheme.http.get("/healthz"))


def test_bookings_resume_when_open_connections_fall_silent(pair, scheme):
    pair.primary.relay.silence()
    assert_recovers(scheme)


def test_a_frozen_postgres_is_answered_for(pair, scheme, caplog):
    with frozen(pair.primary, with_children=True):
        assert_names(scheme, try_once(scheme), "silent", caplog)
    assert_recovers(scheme)


def test_a_full_disk_is_named_even_before_anyone_books(pair, scheme, caplog):
    if not pair.primary.disk.can_fill:
        pytest.skip("this user may not mount a disk")
    rows = [household(f"h{each}", 0) for each in range(500)]
    with pair.primary.disk.full():
        assert "disk is full" in problem(scheme.http.get("/readyz"), 503, "not_ready")["detail"]
        refused = scheme.http.post("/v1/admin/households", json=rows)
        assert_names(scheme, refused, "disk_full", caplog)
        assert 'cofleet_ready{cause="disk_full"} 0.0' in scheme.http.get("/metrics").text
    assert_recovers(scheme)


def test_no_booking_is_confirmed_while_the_synchronous_standby_is_away(pair, scheme, caplog):
    with frozen(pair.standby, with_children=True):
        assert_names(scheme, try_once(scheme), "no_standby", caplog)
    assert_recovers(scheme)


def test_a_failover_loses_nothing(pair, scheme):
    before = scheme.book(6, "12:00", "13:00")
    pair.fail_over()
    try:
        assert_recovers(scheme, rentals=2)
        assert scheme.rental(before) == before
    finally:
        pair.add_standby()


def test_a_slow_query_is_left_to_finish_until_its_own_deadline(pair):
    with database.connected(pair.url()) as engine:
        with database.snapshot(engine) as connection:
            assert connection.scalar(text("SELECT 1 FROM pg_sleep(2.5)")) == 1
        with pytest.raises(exc.OperationalError) as raised, database.snapshot(engine, 1) as it:
            it.execute(text("SELECT pg_sleep(200)"))
    assert cause_of(raised.value) == "query_timeout"
    sleeping = "SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
    eventually(lambda: not pair.primary.ask(sleeping))
