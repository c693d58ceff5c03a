"""Where routing departs from FastAPI's: unknown query parameters, and a path's methods."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from starlette.routing import Match

from app.files.source import shortened
from app.service.errors import invalid

METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE")

_REPEATABLE = {"cluster", "id"}


def routes_of(*routers: APIRouter) -> list[APIRoute]:
    """Return the routers' routes, each with its function's name as its operation id.

    `include_router` would build them all again at their first request, while all others wait.
    """
    routes = [it for router in routers for it in router.routes if isinstance(it, APIRoute)]
    for each in routes:
        each.operation_id = each.operation_id or each.name
    return routes


def allowed_methods(request: Request) -> list[str]:
    """Return the methods of all routes with this path. Starlette names only the first route's."""

    def is_routed(method: str) -> bool:
        scope = {**request.scope, "method": method}
        return any(route.matches(scope)[0] is Match.FULL for route in request.app.routes)

    # Inside a mounted folder of files, no route matches.
    return list(filter(is_routed, METHODS)) or ["GET"]


class StrictRoute(APIRoute):
    """A route that refuses unknown or repeated query parameters.

    Otherwise `POST /v1/admin/plans?dry_run=true` would really plan, and a misspelt filter would
    list everything.
    """

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        """Wrap FastAPI's handler in the check of the query."""
        handle = super().get_route_handler()

        async def check_and_handle(request: Request) -> Response:
            if request.scope["query_string"]:
                self._check_query(request)
            return await handle(request)

        return check_and_handle

    def _check_query(self, request: Request) -> None:
        known = [each.alias for each in self.dependant.query_params]
        for name in request.query_params:
            if name not in known:
                taken = ", ".join(known) or "none"
                message = f"is not a known query parameter: this endpoint takes {taken}"
                raise invalid(shortened(name), message)
            if name not in _REPEATABLE and len(request.query_params.getlist(name)) > 1:
                raise invalid(name, "may be given only once")
