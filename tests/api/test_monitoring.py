"""Deadlines, readiness, metrics, and the example alert rules."""

import re
import threading
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import text

from app.domain.errors import RouterError
from app.service.jobs import note_worker
from app.service.webhooks.delivery import queue_deliveries
from app.travel.straight import StraightLine
from tests.scheme import SETTINGS, TOKEN, answer, at, problem
from tests.serving import eventually, served

ALERTS = Path(__file__).parents[2] / "examples" / "alerts.yml"


def value(scheme, name, **labels):
    families = text_string_to_metric_families(scheme.http.get("/metrics").text)
    samples = (each for family in families for each in family.samples)
    return sum(each.value for each in samples if (each.name, each.labels) == (name, labels))


def test_a_request_that_overruns_is_answered_and_its_retry_books_once(open_scheme):
    patient, hasty = open_scheme().commuters(0), open_scheme(request_timeout_s=0.2)
    key, labels = {"Idempotency-Key": "once"}, {"part": "cofleet", "cause": "deadline_exceeded"}
    before = value(patient, "cofleet_failures_total", **labels)
    with patient.context.engine.begin() as connection:
        connection.execute(text("SELECT FROM scheme FOR UPDATE"))
        refused = hasty.try_to_book(6, "10:00", "11:00", headers=key)
    problem(refused, 503, "deadline_exceeded")
    assert refused.headers["Retry-After"]
    assert value(patient, "cofleet_failures_total", **labels) == before + 1
    rental = patient.book(6, "10:00", "11:00", headers=key)
    assert answer(patient.http.get("/v1/rentals"))["rentals"] == [rental]


def test_a_process_is_not_ready_while_its_router_is_down(open_scheme):
    is_down = threading.Event()

    class Routed(StraightLine):
        def require_available(self, place):
            if is_down.is_set():
                raise RouterError("the OSRM server cannot be reached")

    open_scheme().commuters(0)
    scheme = open_scheme(Routed(SETTINGS["speed_kmh"], 1))
    answer(scheme.http.get("/readyz"))
    is_down.set()
    assert problem(scheme.http.get("/readyz"), 503, "not_ready")["cause"] == "router_unavailable"


def test_a_process_is_not_ready_on_a_database_that_has_become_read_only(scheme):
    with scheme.context.engine.begin() as connection:
        name = connection.scalar(text("SELECT current_database()"))
        connection.execute(text(f"ALTER DATABASE {name} SET default_transaction_read_only = on"))
    scheme.context.engine.dispose()
    eventually(lambda: scheme.http.get("/readyz").json().get("cause") == "read_only")


def test_the_metrics_count_what_is_at_risk_and_refusals_by_reason(scheme):
    scheme.commuters(0).book(6, "10:00", "11:00")
    labels = {"code": "no_vehicle", "reason": "beyond_horizon"}
    before = value(scheme, "cofleet_refusals_total", **labels)
    for headers in (None, {"Idempotency-Key": "stored"}):
        scheme.try_to_book(6, "1000:00", "1001:00", headers=headers)
    assert value(scheme, "cofleet_refusals_total", **labels) == before + 2

    assert value(scheme, "cofleet_trips_at_risk") == 0
    answer(scheme.http.post("/v1/admin/vehicles/a-1/withdrawals", json={"end": at("20:00")}), 201)
    answer(scheme.http.delete("/v1/admin/trips/a-out"), 204)
    names = "trips_at_risk", "rentals_at_risk", "stale_clusters"
    assert [value(scheme, f"cofleet_{each}") for each in names] == [2, 1, 1]


def test_the_example_alerts_use_only_metrics_that_exist(scheme):
    shown = scheme.http.get("/metrics").text
    used = set(re.findall(r"cofleet_\w+", ALERTS.read_text()))
    # Only a process that follows Postgres's clock has this one, and a test's clock is set by hand.
    used.remove("cofleet_clock_skew_seconds")
    assert len(used) > 8
    assert [each for each in used if each not in shown] == []


def test_a_dead_worker_and_a_webhooks_backlog_show(open_scheme):
    scheme = open_scheme(webhook_networks="127.0.0.0/8").commuters(0)
    note_worker(scheme.context)
    answer(scheme.http.post("/v1/admin/webhooks", json={"url": "http://127.0.0.1/unsent"}), 201)
    scheme.book(6, "10:00", "11:00")
    queue_deliveries(scheme.context)
    scheme.clock.now += 90
    assert value(scheme, "cofleet_worker_silent_seconds") == 90
    assert value(scheme, "cofleet_webhook_backlog") == 1


def test_a_process_with_no_room_for_requests_still_gives_its_metrics(open_scheme):
    scheme = open_scheme(max_waiting=1)
    admin = {"Authorization": f"Bearer {TOKEN}"}
    with (
        served(scheme.context) as url,
        httpx.Client(base_url=url, headers=admin, timeout=60, trust_env=False) as http,
        http.stream("GET", "/v1/events/stream"),
    ):
        problem(http.get("/v1/me"), 503, "overloaded")
        assert "cofleet_ready" in http.get("/metrics").text
