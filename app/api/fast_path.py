"""A shortcut to the booking endpoint, which has most of the traffic."""

from fastapi import Request
from pydantic import ValidationError
from starlette.types import Receive, Scope, Send

from app.api.routes import rentals
from app.api.schemas.rentals import RentalRequestIn

_ROUTE = next(it for it in rentals.router.routes if getattr(it, "endpoint", None) is rentals.book)


async def try_booking(scope: Scope, body: bytes, receive: Receive, send: Send) -> bool:
    """Answer a well-formed booking, or return False to leave the request to FastAPI.

    It skips FastAPI's routing and parameter binding, which cost more than choosing a vehicle does.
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
