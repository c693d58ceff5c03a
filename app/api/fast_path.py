"""A shortcut to the two endpoints that have most of the traffic: bookings and vehicles' reports."""

import re
from collections.abc import Awaitable

from fastapi import Request, Response
from pydantic import ValidationError
from starlette.types import Scope

from app.api.routes import dispatch, rentals
from app.api.schemas.dispatch import NewReport
from app.api.schemas.rentals import RentalRequestIn

_ROUTES = {
    getattr(route, "endpoint", None): route
    for route in (*rentals.router.routes, *dispatch.router.routes)
}
_REPORTS = re.compile(r"/v1/vehicles/(.+)/reports")


def shortcut(scope: Scope, body: bytes) -> Awaitable[Response] | None:
    """Return the coming answer to a well-formed booking or report. FastAPI gets all else.

    It skips FastAPI's routing and parameter binding, which cost more than choosing a vehicle does.
    """
    if scope["method"] != "POST" or scope["query_string"]:
        return None
    try:
        if scope["path"] == "/v1/rentals":
            scope["route"] = _ROUTES[rentals.book]
            return rentals.book(Request(scope), RentalRequestIn.model_validate_json(body))
        if match := _REPORTS.fullmatch(scope["path"]):
            scope["route"] = _ROUTES[dispatch.post_report]
            report = NewReport.model_validate_json(body)
            return dispatch.post_report(Request(scope), match[1], report)
    except ValidationError:
        pass
    return None
