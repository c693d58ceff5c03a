"""Liveness, readiness and metrics. They need no key, and reveal no personal data."""

from functools import partial

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST

from app.api.metrics import exposition
from app.api.responses import json_response, may_refuse
from app.api.runtime import runtime_of
from app.service import health
from app.service.errors import RefusedError

# Generated clients have named classes after these answers' titles, which follow from the ids.
router = APIRouter(tags=["Operation"], generate_unique_id_function=lambda route: route.name)


@router.get("/healthz", response_model=dict[str, str])
async def liveness() -> Response:
    """Answers as long as the process is running."""
    return json_response({"status": "ok"})


@router.get("/readyz", response_model=dict[str, str], responses={503: may_refuse("not_ready")[503]})
async def readiness(request: Request) -> Response:
    """Says whether this process can book now, or else names the `cause`. It can without Redis."""
    found = await _health(request)
    stores = {"postgres": found.postgres, "redis": found.redis}
    if found.cause:
        raise RefusedError("not_ready", found.detail, cause=found.cause, **stores)
    return json_response({"status": "ok", **stores})


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def metrics(request: Request) -> Response:
    """Returns the service's metrics in Prometheus's text format."""
    runtime, found = runtime_of(request), await _health(request)
    text = await runtime.scrapes.run(partial(exposition, runtime.context, found))
    return Response(text, media_type=CONTENT_TYPE_LATEST)


async def _health(request: Request) -> health.Health:
    runtime = runtime_of(request)
    return await runtime.health_checks.run(partial(health.check, runtime.context))
