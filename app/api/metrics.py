"""Prometheus metrics. With several API processes, any of them reports for all."""

import logging
import os
from collections.abc import Iterator

from prometheus_client import (
    GC_COLLECTOR,
    PLATFORM_COLLECTOR,
    PROCESS_COLLECTOR,
    REGISTRY,
    CollectorRegistry,
    Counter,
    Histogram,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from app.domain.errors import StoreUnavailableError
from app.logs import log_failure
from app.service.context import AppContext
from app.service.health import Health
from app.service.schedule.attention import needing_attention
from app.service.webhooks.subscriptions import backlogs

log = logging.getLogger(__name__)

REQUESTS = Counter("cofleet_http_requests", "Requests answered.", ["method", "route", "status"])
LATENCY = Histogram(
    "cofleet_http_request_duration_seconds", "Time taken to answer.", ["method", "route"]
)
COMMIT_SIZE = Histogram(
    "cofleet_requests_per_commit",
    "Requests that shared a commit.",
    buckets=(1, 2, 4, 8, 16, 32, 64),
)


class _Gauges(Collector):
    """Values that are found at each scrape. Those from Postgres are left out while it is down."""

    def __init__(self, context: AppContext, health: Health) -> None:
        self._context, self._health = context, health

    def collect(self) -> Iterator[GaugeMetricFamily]:
        context, health = self._context, self._health
        ready = GaugeMetricFamily("cofleet_ready", "1 if this process can book.", labels=["cause"])
        ready.add_metric([health.cause or ""], health.cause is None)
        yield ready
        if health.redis != "unknown":
            yield _gauge("redis_current", "1 if Redis is up and current.", health.redis == "ok")
        if (skew_s := context.clock.skew_s) is not None:
            yield _gauge("clock_skew_seconds", "This machine's lead over Postgres.", skew_s)
        if health.cause not in ("silent", "unreachable"):
            try:
                yield from _stored(context)
            except StoreUnavailableError as error:
                log_failure(log, "reading the metrics", error)


def _stored(context: AppContext) -> Iterator[GaugeMetricFamily]:
    trouble, now = needing_attention(context), context.clock()
    with context.reading() as snapshot:
        in_service, jobs = (
            sum(snapshot.vehicles.fleet_sizes().values()),
            snapshot.plans.unfinished(),
        )
        stale, unplanned = snapshot.clusters.count_trouble(context.settings.planning_digest)
        seen_at, webhooks = snapshot.jobs.worker_seen_at(), snapshot.webhooks.load().values()
        backlog = sum(each.pending for each in backlogs(snapshot).values())
    yield _gauge("worker_silent_seconds", "Since any worker last showed itself.", now - seen_at)
    yield _gauge("webhook_backlog", "Events that have yet to reach a webhook.", backlog)
    disabled = sum(each.disabled for each in webhooks)
    yield _gauge("webhooks_disabled", "Webhooks that are sent nothing.", disabled)
    yield _gauge("vehicles", "Vehicles that are not retired.", in_service)
    yield _gauge("unfinished_plans", "Plans queued or running.", len(jobs))
    oldest_s = now - min((each.created_at for each in jobs), default=now)
    yield _gauge("oldest_plan_age_seconds", "The age of the oldest unfinished plan.", oldest_s)
    yield _gauge("stale_clusters", "Clusters that need a new plan.", stale)
    yield _gauge("unplanned_trips", "Trips that the live plans leave out.", unplanned)
    yield _gauge("trips_at_risk", "Owners' trips with no vehicle.", len(trouble.trips_at_risk))
    yield _gauge("rentals_at_risk", "Rentals with no vehicle.", len(trouble.rentals_at_risk))
    yield _gauge("rentals_overdue", "Rentals out past their end.", len(trouble.rentals_overdue))
    displaced = len(trouble.rentals_displaced)
    yield _gauge("rentals_displaced", "Displaced rentals whose time is to come.", displaced)


def _gauge(name: str, meaning: str, value: float) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"cofleet_{name}", meaning, value)


def exposition(context: AppContext, health: Health) -> bytes:
    """Return all metrics in Prometheus's text format."""
    registry = CollectorRegistry()
    registry.register(_Gauges(context, health))
    if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
        return generate_latest(REGISTRY) + generate_latest(registry)
    MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    # These describe the process that answers.
    for collector in (PROCESS_COLLECTOR, PLATFORM_COLLECTOR, GC_COLLECTOR):
        registry.register(collector)
    return generate_latest(registry)
