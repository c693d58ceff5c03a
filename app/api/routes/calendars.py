"""Calendar feeds, each behind a secret link, since calendar apps cannot send a key."""

from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import ConfigDict
from typing_extensions import TypedDict

from app.api.auth import caller_of, count_requests, require_admin, require_household
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import Body, Cursor, Name, PageSize, page
from app.service import calendars
from app.service.errors import invalid, not_found
from app.store.keys import Key

router = APIRouter(tags=["Calendars"], responses=may_refuse(), route_class=StrictRoute)
# Not strict, since calendar apps add to the query to get past caches.
feed_router = APIRouter(tags=["Calendars"], responses=may_refuse())

_EXAMPLES: Any = [{"household_id": "h1"}, {"vehicle_id": "c1-1"}]


class NewLink(Body):
    """A request for a calendar link. Name a household, or as an admin a vehicle."""

    model_config = ConfigDict(json_schema_extra={"examples": _EXAMPLES})

    household_id: Name | None = None
    vehicle_id: Name | None = None
    label: Name | None = None


class LinkOut(TypedDict):
    """A calendar link, without its secret URL."""

    id: str
    household_id: str | None
    vehicle_id: str | None
    label: str | None
    revoked: bool


class IssuedLink(LinkOut):
    """A new calendar link, with the `url` to subscribe to."""

    url: str


class LinkPage(TypedDict):
    """A page of links. Send `next` as `after` for the next page; it is null on the last."""

    links: list[LinkOut]
    next: str | None


@router.post("/v1/calendar-links", status_code=201, response_model=IssuedLink)
def issue_link(request: Request, body: NewLink) -> Response:
    """Creates a calendar link. Its `url` is shown only once, and anyone who has it can read it."""
    context = context_of(request)
    if body.household_id and not body.vehicle_id:
        require_household(request, body.household_id)
        link, secret = calendars.link_to_household(context, body.household_id, body.label)
    elif body.vehicle_id and not body.household_id:
        require_admin(request)
        link, secret = calendars.link_to_vehicle(context, body.vehicle_id, body.label)
    else:
        raise invalid("household_id", "or else vehicle_id is needed, and not both")
    base = request.base_url
    if request.headers.get("x-forwarded-proto", "").startswith("https"):
        base = base.replace(scheme="https")
    shown: IssuedLink = {**_link_out(link), "url": f"{base}calendars/{secret}.ics"}
    return json_response(shown, 201)


@router.get("/v1/calendar-links", response_model=LinkPage)
def list_links(request: Request, after: Cursor = "", limit: PageSize = 100) -> Response:
    """Lists calendar links. A household sees only its own."""
    found = calendars.find_links(context_of(request), _household_of(request), after, limit + 1)
    shown, cursor = page(found, limit, lambda each: each.id)
    return json_response(LinkPage(links=list(map(_link_out, shown)), next=cursor))


@router.delete("/v1/calendar-links/{id}", status_code=204)
def revoke_link(request: Request, id: str) -> None:
    """Revokes a calendar link, so that its URL stops working at once."""
    calendars.revoke_link(context_of(request), id, _household_of(request))


@feed_router.get(
    "/calendars/{secret}.ics",
    response_class=Response,
    responses={200: {"content": {"text/calendar": {}}}},
)
async def read_calendar(request: Request, secret: str) -> Response:
    """Returns an iCalendar feed of the last 30 days and of all that is planned."""
    runtime = runtime_of(request)
    link: Key | None = await runtime.identities.submit(secret)
    if link is None or link.role not in calendars.LINK_ROLES:
        raise not_found("calendar")
    count_requests(request, link)
    content = await run_in_threadpool(calendars.feed, runtime.context, link)
    return Response(content, headers={"Cache-Control": "no-store"}, media_type="text/calendar")


def _household_of(request: Request) -> str | None:
    """Return the household that is calling, or None for an admin. Renters are refused."""
    caller = caller_of(request)
    if caller.role == "household":
        return caller.subject
    require_admin(request)
    return None


def _link_out(link: Key) -> LinkOut:
    return {
        "id": link.id,
        "household_id": link.subject if link.role == "household_calendar" else None,
        "vehicle_id": link.subject if link.role == "vehicle_calendar" else None,
        "label": link.label,
        "revoked": link.revoked_at is not None,
    }
