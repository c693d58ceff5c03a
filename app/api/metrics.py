"""Prometheus metrics. With several API processes, any of them reports for all."""

import os
from collections.abc import Iterator

from prometheus_client import REGISTRY, CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector
from sqlalchemy.exc import SQLAlchemyError

from app.service.context import AppContext
from app.store import plans, vehicles

REQUESTS = Counter("cofleet_http_requests", "Requests answered.", ["method", "route", "status"])
LATENCY = Histogram(
    "cofleet_http_request_duration_seconds", "Time taken to answer.", ["method", "route"]
)
COMMIT_SIZE = Histogram(
    "cofleet_requests_per_commit",
    "Requests that shared a commit.",
    buckets=(1, 2, 4, 8, 16, 32, 64),
)


class _Stored(Collector):
    def __init__(self, context: AppContext) -> None:
        self._context = context

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            with self._context.reading() as connection:
                in_service, waiting = vehicles.count(connection), len(plans.unfinished(connection))
        except SQLAlchemyError:
            return
        yield GaugeMetricFamily("cofleet_vehicles", "Vehicles that are not retired.", in_service)
        yield GaugeMetricFamily("cofleet_unfinished_plans", "Plans queued or running.", waiting)


def exposition(context: AppContext) -> bytes:
    """Return all metrics in Prometheus's text format."""
    registry = CollectorRegistry()
    registry.register(_Stored(context))
    if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
        return generate_latest(REGISTRY) + generate_latest(registry)
    MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return generate_latest(registry)
