"""What a person chooses to be told, and on which devices."""

import hashlib
from base64 import urlsafe_b64encode
from collections.abc import Collection, Mapping

from app.domain.principals import Principal
from app.repositories.people import Device, Person
from app.service.errors import invalid, not_found
from app.service.notices.telling import KINDS
from app.service.people.register import require_person
from app.service.transaction.names import PEOPLE
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.webhooks.subscriptions import check_url

MAX_DEVICES = 10


def wanted_by(person: Person, channel: str) -> list[str]:
    """Return the kinds of notice that a person gets by "mail" or by "push"."""
    return [kind for kind in KINDS if f"{channel}:{kind}" not in person.muted]


def choose(uow: UnitOfWork, caller: Principal, wanted: Mapping[str, Collection[str]]) -> Person:
    """Store the kinds that a person wants on each channel. A kind that is added later is on."""
    uow.mark_changed(PEOPLE)
    muted = [f"{name}:{it}" for name, kinds in wanted.items() for it in KINDS if it not in kinds]
    uow.people.save(person := require_person(uow, caller.person_id)._replace(muted=tuple(muted)))
    return person


def push_key(uow: UnitOfWork) -> str:
    """Return the scheme's private key for Web Push, which is made when it is first needed."""
    if (key := uow.facts.get("push_key")) is None:
        uow.facts.set("push_key", key := urlsafe_b64encode(uow.ids.secret()).decode())
    return key


def add_device(uow: UnitOfWork, caller: Principal, endpoint: str, p256dh: str, auth: str) -> Device:
    """Store a browser's subscription. Its address is a user's, so it is judged as a webhook's."""
    uow.require_unchanged(PEOPLE)
    person = require_person(uow, caller.person_id)
    check_url("endpoint", endpoint, uow.settings.allowed_webhook_networks)
    device_id = hashlib.sha256(endpoint.encode()).hexdigest()[:32]
    if len({device_id, *(each.id for each in uow.people.devices([person.id]))}) > MAX_DEVICES:
        raise invalid("endpoint", f"would be one more than the {MAX_DEVICES} devices allowed")
    push_key(uow)
    uow.people.save_device(
        new := Device(device_id, person.id, endpoint, p256dh, auth, caller.key_id)
    )
    return new


def remove_device(uow: UnitOfWork, caller: Principal, device_id: str) -> None:
    """Stop sending notices to one of the caller's devices."""
    if all(each.id != device_id for each in uow.people.devices([caller.person_id or ""])):
        raise not_found("device")
    uow.people.remove_devices(id=device_id)
