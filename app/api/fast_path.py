"""A shortcut to the two endpoints that have most of the traffic: bookings and vehicles' reports."""

import re
from collections.abc import Awaitable

from fastapi import Request, Response
from pydantic import ValidationError
from starlette.types import Receive, Scope, Send

from app.api.routes import dispatch, rentals
from app.api.schemas.dispatch import NewReport
from app.api.schemas.rentals import RentalRequestIn

_ROUTES = {
    getattr(route, "endpoint", None): route
    for route in (*rentals.router.routes, *dispatch.router.routes)
}
_REPORTS = re.compile(r"/v1/vehicles/(.+)/reports")


async def try_shortcut(scope: Scope, body: bytes, receive: Receive, send: Send) -> bool:
    """Answer a well-formed booking or report, or return False to leave the request to FastAPI.

    It skips FastAPI's routing and parameter binding, which cost more than choosing a vehicle does.
    """
    if scope["method"] != "POST" or scope["query_string"]:
        return False
    try:
        answering = _call_endpoint(Request(scope, receive), body)
    except ValidationError:
        return False
    if answering is None:
        return False
    await (await answering)(scope, receive, send)
    return True


def _call_endpoint(request: Request, body: bytes) -> Awaitable[Response] | None:
    path = request.scope["path"]
    if path == "/v1/rentals":
        request.scope["route"] = _ROUTES[rentals.book]
        return rentals.book(request, RentalRequestIn.model_validate_json(body))
    if match := _REPORTS.fullmatch(path):
        request.scope["route"] = _ROUTES[dispatch.post_report]
        return dispatch.post_report(request, match[1], NewReport.model_validate_json(body))
    return None
