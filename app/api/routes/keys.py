"""Issuing and revoking keys."""

from datetime import tzinfo
from typing import Any, Literal, NotRequired

from fastapi import APIRouter, Request, Response
from pydantic import ConfigDict, Field
from typing_extensions import TypedDict

from app.api.auth import caller_of
from app.api.commands import write, write_secret
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import Body, Cursor, Name, PageSize, page, subject_of
from app.api.schemas.people import PersonOut, person_out
from app.domain.principals import Principal
from app.domain.times import to_iso
from app.repositories.keys import Key
from app.service import keys as key_service
from app.service.keys import Unseal
from app.service.plans.horizon import bookable_until
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.views import PlaceOut, place_out

router = APIRouter(prefix="/v1", tags=["Keys"], responses=may_refuse(), route_class=StrictRoute)

_EXAMPLES: Any = [
    {"role": "renter", "renter_id": "r1"},
    {"role": "household", "household_id": "h1"},
    {"role": "vehicle", "vehicle_id": "c1-1"},
]


class NewKey(Body):
    """A request for an API key with this role."""

    model_config = ConfigDict(json_schema_extra={"examples": _EXAMPLES})

    role: Literal["admin", "treasurer", "household", "renter", "vehicle"]
    household_id: Name | None = Field(None, description="Needed for a household's key.")
    renter_id: Name | None = Field(None, description="Keys with one id share their rentals.")
    vehicle_id: Name | None = Field(None, description="Needed for a vehicle's key.")
    label: Name | None = None


class Identity(TypedDict):
    """Whom a key stands for."""

    role: str
    household_id: str | None
    renter_id: str | None
    vehicle_id: NotRequired[str | None]


class Me(Identity):
    """Whom your key stands for, and the scheme's time, time zone, last bookable time and centre."""

    cluster_id: str | None
    now: str
    timezone: str | None
    bookable_until: str | None
    centre: PlaceOut | None
    # Only if the key is a person's session.
    person: NotRequired[PersonOut | None]
    # For a household: the labels of those of its cluster's vehicles that have one, by id.
    vehicle_labels: NotRequired[dict[str, str]]


class KeyOut(Identity):
    """An API key, without its secret."""

    id: str
    label: str | None
    created_at: str
    revoked_at: str | None


class IssuedKey(KeyOut):
    """A new API key. Send `key` as `Authorization: Bearer KEY`."""

    key: str


class KeyPage(TypedDict):
    """A page of keys. Send `next` as `after` for the next page; it is null on the last."""

    keys: list[KeyOut]
    next: str | None


@router.post("/admin/keys", status_code=201, response_model=IssuedKey)
async def issue_key(request: Request, body: NewKey) -> Response:
    """Creates an API key. The `key` is shown only once, since only its hash is stored."""
    subject = subject_of(body)

    def issue(uow: UnitOfWork, unseal: Unseal) -> IssuedKey:
        key, seed = key_service.issue_key(uow, body.role, subject, body.label, unseal)
        return {**_key_out(key, uow.zone), "key": seed}

    return await write_secret(request, issue, "key")


@router.get("/admin/keys", response_model=KeyPage)
def list_keys(request: Request, after: Cursor = "", limit: PageSize = 100) -> Response:
    """Lists API keys, including revoked ones, without their secrets."""
    with context_of(request).reading() as snapshot:
        found = snapshot.keys.find(key_service.CALLER_ROLES, after=after, limit=limit + 1)
    shown, cursor = page(found, limit, lambda each: each.id)
    zone = runtime_of(request).zone
    return json_response(KeyPage(keys=[_key_out(each, zone) for each in shown], next=cursor))


@router.delete("/admin/keys/{id}", status_code=204)
async def revoke_key(request: Request, id: str, keep_links: bool = False) -> Response:
    """Revokes an API key at once, and the calendar links that it made unless `keep_links`."""
    return await write(request, lambda uow: key_service.revoke_key(uow, id, keep_links), 204)


@router.get("/me", response_model=Me)
def read_me(request: Request) -> Response:
    """Says whose key this is, and gives the scheme's time, time zone and centre."""
    context, zone = context_of(request), runtime_of(request).zone
    identity = _identity(caller_of(request))
    household_id = identity["household_id"]
    with context.reading() as snapshot:
        horizon, centre = bookable_until(snapshot), snapshot.scheme.centre
        own = snapshot.households.find(ids=[household_id]) if household_id else []
        person = snapshot.people.get(caller_of(request).person_id)
        cluster_ids = [each.cluster_id for each in own if each.cluster_id]
        labels = snapshot.vehicles.labels(snapshot.vehicles.ids_serving(cluster_ids)) if own else {}
    me: Me = {
        **identity,
        "cluster_id": own[0].cluster_id if own else None,
        "now": to_iso(context.clock(), zone),
        "timezone": zone.key if zone else None,
        "bookable_until": None if horizon is None else to_iso(horizon, zone),
        "centre": place_out(centre) if centre else None,
        "person": person_out(person, zone) if person else None,
        "vehicle_labels": {key: label for key, label in labels.items() if label},
    }
    if not me["vehicle_labels"]:
        del me["vehicle_labels"]
    return json_response(me)


def _identity(key: Principal) -> Identity:
    return {
        "role": key.role,
        "household_id": key.subject if key.role == "household" else None,
        "renter_id": key.subject if key.role == "renter" else None,
        "vehicle_id": key.subject if key.role == "vehicle" else None,
    }


def _key_out(key: Key, zone: tzinfo | None) -> KeyOut:
    return {
        "id": key.id,
        **_identity(key.principal),
        "label": key.label,
        "created_at": to_iso(key.created_at, zone),
        "revoked_at": None if key.revoked_at is None else to_iso(key.revoked_at, zone),
    }
