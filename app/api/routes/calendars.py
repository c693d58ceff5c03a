"""Calendar feeds, each behind a secret link, since calendar apps cannot send a key."""

from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import ConfigDict
from typing_extensions import TypedDict

from app.api.auth import caller_of, count_requests, require_admin, require_household
from app.api.commands import write, write_secret
from app.api.public_url import public_url
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import Body, Cursor, Name, PageSize, page
from app.domain.principals import Principal
from app.repositories.keys import Key
from app.service import calendars
from app.service.errors import invalid, not_found
from app.service.keys import Unseal, require_outsider
from app.service.transaction.unit_of_work import UnitOfWork

router = APIRouter(tags=["Calendars"], responses=may_refuse(), route_class=StrictRoute)
# Not strict, since calendar apps add to the query to get past caches.
feed_router = APIRouter(tags=["Calendars"], responses=may_refuse())

_EXAMPLES: Any = [{"household_id": "h1"}, {"vehicle_id": "c1-1"}]


class NewLink(Body):
    """A request for a calendar link. With nobody named, it is for the caller's own calendar."""

    model_config = ConfigDict(json_schema_extra={"examples": _EXAMPLES})

    household_id: Name | None = None
    renter_id: Name | None = None
    vehicle_id: Name | None = None
    label: Name | None = None


class LinkOut(TypedDict):
    """A calendar link, without its secret URL."""

    id: str
    household_id: str | None
    renter_id: str | None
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
async def issue_link(request: Request, body: NewLink) -> Response:
    """Creates a calendar link. Its `url` is shown only once, and anyone who has it can read it."""
    caller = caller_of(request)
    given = {"household": body.household_id, "renter": body.renter_id, "vehicle": body.vehicle_id}
    named = [Principal(role, subject) for role, subject in given.items() if subject]  # type: ignore[arg-type]
    if len(named) > 1 or (not named and caller.is_admin):
        raise invalid("household_id", "or else renter_id or vehicle_id is needed, and only one")
    whose = named[0] if named else caller
    if whose.role == "household":
        require_household(request, whose.subject or "")
    elif whose.role == "vehicle" or not caller.acts_for("renter", whose.subject or ""):
        require_admin(request)
    elif caller.is_admin:
        require_outsider(whose.subject or "")

    def issue(uow: UnitOfWork, unseal: Unseal) -> IssuedLink:
        link, seed = calendars.issue_link(uow, whose, body.label, unseal, caller)
        return {**_link_out(link), "url": seed}

    return await write_secret(request, issue, "url", public_url(request) + "calendars/{}.ics")


@router.get("/v1/calendar-links", response_model=LinkPage)
def list_links(request: Request, after: Cursor = "", limit: PageSize = 100) -> Response:
    """Lists calendar links. A household or a renter sees only their own."""
    found = calendars.find_links(context_of(request), caller_of(request), after, limit + 1)
    shown, cursor = page(found, limit, lambda each: each.id)
    return json_response(LinkPage(links=list(map(_link_out, shown)), next=cursor))


@router.delete("/v1/calendar-links/{id}", status_code=204)
async def revoke_link(request: Request, id: str) -> Response:
    """Revokes a calendar link, so that its URL stops working at once."""
    return await write(request, lambda uow: calendars.revoke_link(uow, id, caller_of(request)), 204)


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
    count_requests(request, link.principal)
    content = await run_in_threadpool(calendars.feed, runtime.context, link)
    return Response(content, headers={"Cache-Control": "no-store"}, media_type="text/calendar")


def _link_out(link: Key) -> LinkOut:
    return {
        "id": link.id,
        "household_id": link.subject if link.role == "household_calendar" else None,
        "renter_id": link.subject if link.role == "renter_calendar" else None,
        "vehicle_id": link.subject if link.role == "vehicle_calendar" else None,
        "label": link.label,
        "revoked": link.revoked_at is not None,
    }
