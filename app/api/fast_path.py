"""A short way to the booking route, which has most of the traffic."""

from fastapi import Request
from pydantic import ValidationError
from starlette.types import Receive, Scope, Send

from app.api.routes import rentals
from app.api.schemas.rentals import RentalRequestIn

_ROUTE = next(it for it in rentals.router.routes if getattr(it, "endpoint", None) is rentals.book)


async def try_booking(scope: Scope, body: bytes, receive: Receive, send: Send) -> bool:
    """Calls the route without FastAPI's routing and binding, which cost more than deciding does.

    False if this is anything but a well-formed booking, which FastAPI is then to answer.
    """
    if (scope["method"], scope["path"], scope["query_string"]) != ("POST", "/v1/rentals", b""):
        return False
    try:
        wanted = RentalRequestIn.model_validate_json(body)
    except ValidationError:
        return False
    scope["route"] = _ROUTE
    response = await rentals.book(Request(scope, receive), wanted)
    await response(scope, receive, send)
    return True
