"""The operator's list of people."""

from collections.abc import Callable

from fastapi import APIRouter, Request, Response

from app.api.auth import caller_of
from app.api.commands import write, write_secret
from app.api.public_url import public_url
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import Cursor, PageSize, page, subject_of
from app.api.schemas.people import (
    InvitedPerson,
    NewPerson,
    PersonChanges,
    PersonOut,
    PersonPage,
    SessionList,
    person_out,
    session_out,
)
from app.repositories.people import Person
from app.service.keys import Unseal
from app.service.people import register, sessions
from app.service.transaction.unit_of_work import UnitOfWork

router = APIRouter(
    prefix="/v1/admin/people", tags=["People"], responses=may_refuse(), route_class=StrictRoute
)


@router.post("", status_code=201, response_model=InvitedPerson)
async def add_person(request: Request, body: NewPerson) -> Response:
    """Adds a person, and mails them an invitation. The answer has a link to hand over instead."""
    fields = body.email, body.name, body.role, subject_of(body)
    return await _inviting(request, lambda uow: register.add_person(uow, *fields))


@router.post("/{id}/invitations", status_code=201, response_model=InvitedPerson)
async def invite_person(request: Request, id: str) -> Response:
    """Invites a person again. For an outsider who has applied to rent, it is the approval."""
    return await _inviting(request, lambda uow: register.invite(uow, id))


async def _inviting(request: Request, find: Callable[[UnitOfWork], Person]) -> Response:
    site = public_url(request)

    def invite(uow: UnitOfWork, unseal: Unseal) -> InvitedPerson:
        person = find(uow)
        uow.facts.set("site_url", site)
        seed = sessions.issue_token(uow, person, "invitation", unseal)
        mailed = bool(uow.settings.smtp_url)
        return {**person_out(person, uow.zone), "invitation_url": seed, "mailed": mailed}

    return await write_secret(request, invite, "invitation_url", sessions.link_url(site, "{}"))


@router.get("", response_model=PersonPage)
def list_people(
    request: Request, approved: bool | None = None, after: Cursor = "", limit: PageSize = 100
) -> Response:
    """Lists people, or with `approved=false` the outsiders who have applied to rent."""
    with context_of(request).reading() as snapshot:
        found = snapshot.people.find(is_approved=approved, after=after, limit=limit + 1)
    shown, cursor = page(found, limit, lambda each: each.id)
    zone = runtime_of(request).zone
    return json_response(PersonPage(people=[person_out(it, zone) for it in shown], next=cursor))


@router.patch("/{id}", response_model=PersonOut)
async def change_person(request: Request, id: str, body: PersonChanges) -> Response:
    """Corrects a person's address or name."""
    return await write(
        request,
        lambda uow: person_out(register.change_person(uow, id, body.email, body.name), uow.zone),
    )


@router.delete("/{id}", status_code=204)
async def remove_person(request: Request, id: str) -> Response:
    """Removes a person or turns an application down. Their sessions and calendar links end."""
    return await write(
        request, lambda uow: register.remove_people(uow, [register.require_person(uow, id)]), 204
    )


@router.get("/{id}/sessions", response_model=SessionList)
def list_sessions_of_person(request: Request, id: str) -> Response:
    """Lists a person's sessions. End one with `DELETE /v1/sessions/{id}`."""
    context, caller, zone = context_of(request), caller_of(request), runtime_of(request).zone
    with context.reading() as snapshot:
        person = register.require_person(snapshot, id)
        found = sessions.sessions_of(snapshot, person.id, context.clock())
    return json_response(SessionList(sessions=[session_out(it, caller, zone) for it in found]))
