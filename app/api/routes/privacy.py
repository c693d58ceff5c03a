"""Exporting and erasing personal data, and the audit trail."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from typing_extensions import TypedDict

from app.api.auth import caller_of
from app.api.commands import commit_alone
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import Name, PageSize, page
from app.domain.times import to_iso
from app.service.privacy.erasure import Erase, ErasedOut
from app.service.privacy.export import export_of

router = APIRouter(prefix="/v1", tags=["Privacy"], responses=may_refuse(), route_class=StrictRoute)

_ERASING: dict[str, Any] = {"response_model": ErasedOut, "responses": may_refuse("too_early")}


class AuditEntry(TypedDict):
    """A request that changed something: when, by whom, and on what."""

    id: str
    at: str
    role: str
    # The household or renter that the caller acted for.
    subject: str | None
    key_id: str
    person_id: str | None
    # The person's name, or else the key's label.
    name: str | None
    action: str
    path: str
    created_id: str | None


class AuditPage(TypedDict):
    """A page of the audit trail. Send `next` as `after` for the next; it is null on the last."""

    entries: list[AuditEntry]
    next: str | None


@router.get("/me/export", response_model=dict[str, list[dict[str, Any]]])
def export_own_data(request: Request) -> Response:
    """Returns all that is stored about you, as lists of records. Their members may change."""
    response = json_response(export_of(context_of(request), caller_of(request)))
    response.headers["Content-Disposition"] = 'attachment; filename="cofleet-export.json"'
    return response


@router.post("/admin/households/{id:path}/erase", **_ERASING)
async def erase_household(request: Request, id: str) -> Response:
    """Removes a household, and erases its names, places and trips for good. Sums of money stay."""
    with runtime_of(request).slow_request():
        return await commit_alone(request, Erase("household", id))


@router.post("/admin/renters/{id:path}/erase", **_ERASING)
async def erase_renter(request: Request, id: str) -> Response:
    """Cancels a renter's rentals, and erases their names and places for good. Sums stay."""
    with runtime_of(request).slow_request():
        return await commit_alone(request, Erase("renter", id))


@router.get("/admin/audit", response_model=AuditPage)
def list_audit_trail(
    request: Request,
    after: Annotated[str, Query(pattern=r"^[0-9]{0,18}$")] = "",
    limit: PageSize = 100,
    newest_first: bool = False,
    subject: Annotated[Name | None, Query(description="Only this household or renter.")] = None,
    person_id: Name | None = None,
) -> Response:
    """Lists who changed what, in order of commit."""
    zone, cursor = runtime_of(request).zone, int(after) if after else None
    with context_of(request).reading() as snapshot:
        found = snapshot.audit_trail.page(
            cursor, limit + 1, is_backwards=newest_first, subject=subject, person_id=person_id
        )
        people = snapshot.people.find(ids={it.person_id for _, it in found if it.person_id})
        names: dict[str | None, str | None] = {each.id: each.name for each in people}
        labels = snapshot.keys.labels({it.key_id for _, it in found if not it.person_id})
    shown, following = page(found, limit, lambda each: str(each[0]))
    entries: list[AuditEntry] = [
        {
            "id": str(number),
            "at": to_iso(act.at, zone),
            "role": act.role,
            "subject": act.subject,
            "key_id": act.key_id,
            "person_id": act.person_id,
            "name": names.get(act.person_id) or labels.get(act.key_id),
            "action": act.action,
            "path": act.path,
            "created_id": act.created_id,
        }
        for number, act in shown
    ]
    return json_response(AuditPage(entries=entries, next=following))
