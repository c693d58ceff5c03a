"""The FastAPI application."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from http import HTTPStatus
from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.cors import CORSMiddleware
from starlette.exceptions import HTTPException

from app.allocation.allocator import warm_up
from app.api.auth import Authenticator
from app.api.docs import DESCRIPTION, add_docs
from app.api.event_stream import EventStreams
from app.api.middleware import RequestMiddleware
from app.api.responses import problem_response
from app.api.routes import (
    attention,
    billing,
    board,
    calendars,
    chargers,
    dispatch,
    events,
    health,
    households,
    imports,
    keys,
    members,
    membership,
    money,
    notices,
    people,
    plans,
    privacy,
    qr_codes,
    rentals,
    schedule,
    scheme,
    sessions,
    streets,
    vehicles,
    waiting_list,
    webhooks,
)
from app.api.routing import METHODS, allowed_methods, routes_of
from app.api.runtime import Runtime
from app.console.page import add_console
from app.logs import log_failure
from app.service.context import AppContext
from app.service.group_commit import sync_and_settle
from app.streets.loader import StreetLoader

log = logging.getLogger(__name__)

_SYNC_EVERY_S = 0.5
# Routes are tried in order, so bookings come first. A vehicle's id may hold a slash, so the
# register's routes come after those below a vehicle.
_ROUTES = routes_of(
    *(each.router for each in (rentals, dispatch, waiting_list, events, imports, households)),
    *(each.router for each in (plans, schedule, keys, money, calendars, webhooks, health)),
    *(each.router for each in (attention, members, membership, scheme, people, sessions)),
    *(each.router for each in (notices, privacy, streets, qr_codes, vehicles, chargers)),
    vehicles.upload_router,
    chargers.upload_router,
    board.router,
    billing.router,
    billing.upload_router,
    calendars.feed_router,
)


def create_app(context: AppContext) -> FastAPI:
    """Build the application, with its endpoints, docs, console and middleware."""
    runtime = Runtime(context)
    app = FastAPI(
        title="cofleet",
        version=version("cofleet"),
        description=DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        lifespan=_lifespan,
        # Its records could hold homes' places, and it looks for a provider at each request.
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    app.state.runtime, app.state.authenticator = runtime, Authenticator(runtime)
    settings = context.settings
    app.state.streets = StreetLoader(settings.streets_file, settings.data_dir / "streets")
    app.state.event_streams = EventStreams(context)
    app.router.routes += _ROUTES
    add_docs(app)
    add_console(app, settings)
    for kind in (RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _answer_with_problem)
    app.add_middleware(RequestMiddleware, runtime=runtime, authenticator=app.state.authenticator)
    if origins := context.settings.allowed_origins:
        # Outermost, since a preflight carries no key, and a page must be able to read refusals.
        app.add_middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=("HEAD", *METHODS),
            allow_headers=["*"],
            expose_headers=["Content-Disposition", "Location", "Retry-After", "X-Request-ID"],
        )
    return app


async def _answer_with_problem(request: Request, error: Exception) -> Response:
    response = problem_response(error)
    if response.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
        response.headers["Allow"] = ", ".join(allowed_methods(request))
    return response


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    """Compiling and loading happen here, before the first request."""
    runtime: Runtime = app.state.runtime
    await asyncio.to_thread(warm_up)
    await asyncio.to_thread(_sync, runtime)
    syncing = asyncio.create_task(_keep_syncing(runtime))
    app.state.streets.start()
    try:
        yield
    finally:
        app.state.streets.close()
        syncing.cancel()
        runtime.close()


async def _keep_syncing(runtime: Runtime) -> None:
    while True:
        await asyncio.sleep(_SYNC_EVERY_S)
        await asyncio.to_thread(_sync, runtime)


def _sync(runtime: Runtime) -> None:
    try:
        runtime.context.follow_scheme()
        sync_and_settle(runtime.context)
        runtime.refusals.store()
    except Exception as error:
        log_failure(log, "syncing the fleet cache", error)
