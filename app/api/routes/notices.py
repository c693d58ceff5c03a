"""A person's choice of notices, and the devices that get them."""

from typing import Annotated

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field
from typing_extensions import TypedDict

from app.api.auth import caller_of
from app.api.commands import write
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of
from app.api.schemas.fields import Body, example
from app.outgoing.push import encrypted, public_key_of
from app.repositories.people import Person
from app.service.errors import invalid
from app.service.notices import choices
from app.service.notices.news import Kind
from app.service.people.register import require_person

router = APIRouter(
    prefix="/v1/me", tags=["People"], responses=may_refuse(), route_class=StrictRoute
)

Kinds = Annotated[list[Kind], Field(max_length=20)]


class NoticeChoices(Body):
    """The kinds of notice to get by mail, and by Web Push."""

    model_config = example({"mail": ["no_vehicle", "late"], "push": ["late", "reminder"]})

    mail: Kinds
    push: Kinds


class NoticesOut(TypedDict):
    """The kinds of notice that you get by mail, and by Web Push."""

    mail: list[str]
    push: list[str]


class NoticeSettings(NoticesOut):
    """Your notices, whether the scheme sends mail, and the key to subscribe to Web Push with."""

    sends_mail: bool
    push_key: str
    device_ids: list[str]


class DeviceKeys(Body):
    """The keys of a browser's push subscription."""

    p256dh: str = Field(max_length=200)
    auth: str = Field(max_length=200)


class NewDevice(Body):
    """A browser's push subscription, as its `toJSON` gives it."""

    model_config = example(
        {"endpoint": "https://push.example/1", "keys": {"p256dh": "", "auth": ""}}
    )

    endpoint: str = Field(max_length=2000)
    keys: DeviceKeys
    expiration_time: float | None = Field(None, alias="expirationTime")


class DeviceOut(TypedDict):
    """A device that gets your notices."""

    id: str


@router.get("/notices", response_model=NoticeSettings)
def read_notices(request: Request) -> Response:
    """Says which notices you get. It needs a person's session."""
    context = context_of(request)
    with context.reading() as snapshot:
        person = require_person(snapshot, caller_of(request).person_id)
        devices = snapshot.people.devices([person.id])
    shown: NoticeSettings = {
        **_notices_out(person),
        "sends_mail": bool(context.settings.smtp_url),
        "push_key": public_key_of(context.transactions.write(choices.push_key, fleet=False)),
        "device_ids": [each.id for each in devices],
    }
    return json_response(shown)


@router.put("/notices", response_model=NoticesOut)
async def choose_notices(request: Request, body: NoticeChoices) -> Response:
    """Sets which notices you get. At first you get all of them."""
    caller = caller_of(request)
    return await write(
        request, lambda uow: _notices_out(choices.choose(uow, caller, body.model_dump()))
    )


def _notices_out(person: Person) -> NoticesOut:
    return {"mail": choices.wanted_by(person, "mail"), "push": choices.wanted_by(person, "push")}


@router.post("/devices", status_code=201, response_model=DeviceOut)
async def add_device(request: Request, body: NewDevice) -> Response:
    """Has your notices pushed to a browser, until you sign out there."""
    caller, keys = caller_of(request), (body.keys.p256dh, body.keys.auth)
    try:
        await run_in_threadpool(encrypted, *keys, b"trial")
    except ValueError:
        raise invalid("keys", "are not those of a push subscription") from None
    return await write(
        request, lambda uow: {"id": choices.add_device(uow, caller, body.endpoint, *keys).id}, 201
    )


@router.delete("/devices/{id}", status_code=204)
async def remove_device(request: Request, id: str) -> Response:
    """Stops pushing your notices to a browser."""
    return await write(request, lambda uow: choices.remove_device(uow, caller_of(request), id), 204)
