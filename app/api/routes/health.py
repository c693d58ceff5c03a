"""Liveness, readiness and metrics. They need no key, and reveal no personal data."""

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST

from app.api.metrics import exposition
from app.api.responses import json_response, may_refuse
from app.api.runtime import context_of
from app.service import health
from app.service.errors import RefusedError

router = APIRouter(tags=["Operation"])


@router.get("/healthz", response_model=dict[str, str])
async def liveness() -> Response:
    """Answers as long as the process is running."""
    return json_response({"status": "ok"})


@router.get("/readyz", response_model=dict[str, str], responses={503: may_refuse("not_ready")[503]})
def readiness(request: Request) -> Response:
    """Checks that Postgres answers and that Redis is up to date. Booking needs only Postgres."""
    found = health.check(context_of(request))
    if found != {"postgres": "ok", "redis": "ok"}:
        detail = f"Postgres is {found['postgres']}, and Redis is {found['redis']}."
        raise RefusedError("not_ready", detail, **found)
    return json_response({"status": "ok", **found})


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def metrics(request: Request) -> Response:
    """Returns the service's metrics in Prometheus's text format."""
    return Response(exposition(context_of(request)), media_type=CONTENT_TYPE_LATEST)
