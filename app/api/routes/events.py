"""The event feed."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from typing_extensions import TypedDict

from app.api.auth import caller_of
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import PageSize
from app.domain.events import EventType
from app.domain.times import to_iso
from app.service.errors import invalid
from app.store import events

router = APIRouter(prefix="/v1", tags=["Events"], responses=may_refuse(), route_class=StrictRoute)


class EventOut(TypedDict):
    """Something that happened. The members of `data` depend on `type`."""

    id: str
    type: EventType
    at: str
    data: dict[str, Any]


class EventPage(TypedDict):
    """A page of events. Send `next` as `after` to get those that follow, now or later."""

    events: list[EventOut]
    next: str


@router.get("/events", response_model=EventPage)
def list_events(
    request: Request,
    after: Annotated[
        str,
        Query(
            pattern=r"^([0-9]{1,18}|latest)$",
            description="The `next` of the page before; 0 for all; `latest` to start from now.",
        ),
    ] = "0",
    limit: PageSize = 100,
) -> Response:
    """Lists every change, in order of commit. Following `next` skips and repeats nothing.

    A renter sees their own rentals' events, and a household its own trips' and its cluster's.
    """
    caller, zone = caller_of(request), runtime_of(request).zone
    with context_of(request).reading() as connection:
        latest = events.last_id(connection)
        cursor = latest if after == "latest" else int(after)
        if cursor > latest:
            raise invalid(
                "after",
                "is past the last event, as happens after a restore: read the feed again from 0",
            )
        found = events.after(
            connection,
            cursor,
            limit,
            renter_id=caller.subject if caller.role == "renter" else None,
            household_id=caller.subject if caller.role == "household" else None,
        )
    shown: list[EventOut] = [
        {"id": str(number), "type": event.type, "at": to_iso(event.at, zone), "data": event.data}
        for number, event in found
    ]
    return json_response(EventPage(events=shown, next=shown[-1]["id"] if shown else str(cursor)))
