"""Routes that refuse a query which they would otherwise pass over."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import Request, Response
from fastapi.routing import APIRoute

from app.files.source import shortened
from app.service.errors import invalid

_REPEATABLE = {"cluster"}


class StrictRoute(APIRoute):
    """Or `POST /v1/admin/plans?dry_run=true` would plan, and a misspelt filter would list all."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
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
                message = f"is not a known query parameter: this route takes {taken}"
                raise invalid(shortened(name), message)
            if name not in _REPEATABLE and len(request.query_params.getlist(name)) > 1:
                raise invalid(name, "may be given only once")
