"""The event feed, in pages and as a stream."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Header, Query, Request, Response
from sse_starlette import EventSourceResponse

from app.api.auth import caller_of, is_still_authenticated
from app.api.event_stream import EventStreams, keep_alive
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of
from app.api.schemas.fields import PageSize
from app.service.feed import EventPage, read_events, reader_of

router = APIRouter(prefix="/v1", tags=["Events"], responses=may_refuse(), route_class=StrictRoute)

After = Annotated[
    str,
    Query(
        pattern=r"^([0-9]{1,18}|latest)$",
        description="The `next` of the page before; 0 for all; `latest` to start from now.",
    ),
]
_SEND_TIMEOUT_S = 30


@router.get("/events", response_model=EventPage)
def list_events(request: Request, after: After = "0", limit: PageSize = 100) -> Response:
    """Lists every change, in order of commit. Following `next` skips and repeats nothing.

    A renter sees their own rentals' events. A household also sees its trips' and its cluster's.
    """
    reader = reader_of(caller_of(request))
    return json_response(read_events(context_of(request), reader, after, limit))


@router.get(
    "/events/stream",
    response_class=Response,
    responses={200: {"content": {"text/event-stream": {"schema": {"type": "string"}}}}},
)
async def stream_events(
    request: Request,
    after: After = "0",
    last_event_id: Annotated[
        str,
        Header(
            alias="Last-Event-ID",
            pattern=r"^[0-9]{0,18}$",
            description="The last event that was received. It wins over `after`.",
        ),
    ] = "",
) -> Response:
    """Sends the feed as server-sent events, and each new event as it happens."""
    streams: EventStreams = request.app.state.event_streams
    reader = reader_of(caller_of(request))
    streams.require_room(reader)
    first = await streams.read(reader, last_event_id or after)
    following = streams.follow(reader, first, partial(is_still_authenticated, request))
    return EventSourceResponse(
        following, send_timeout=_SEND_TIMEOUT_S, ping_message_factory=keep_alive
    )
