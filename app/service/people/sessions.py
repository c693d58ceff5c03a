"""Signing in: links that work once, and the sessions that they start.

Both are keys. A link's key can only start a session, and a session's is a person's bearer key.
"""

from typing import Literal

from app.domain.principals import Principal
from app.domain.times import DAY_S, MINUTE_S
from app.repositories.audit_trail import Act
from app.repositories.keys import Key
from app.repositories.messages import MAIL, Message
from app.repositories.people import Person
from app.repositories.snapshot import Snapshot
from app.service.errors import RefusedError, not_found
from app.service.keys import Unseal
from app.service.settings import ServiceSettings
from app.service.transaction.names import PEOPLE
from app.service.transaction.unit_of_work import UnitOfWork

LinkKind = Literal["sign_in", "invitation"]
SESSION_S = 30 * DAY_S
LINK_S: dict[LinkKind, int] = {"sign_in": 15 * MINUTE_S, "invitation": 7 * DAY_S}
# With this many unused, a person is mailed no more, whichever process is asked.
_MAX_OPEN_LINKS = 5
_TEXTS: dict[LinkKind, tuple[str, str]] = {
    "sign_in": (
        "Sign in to cofleet",
        "Open this link to sign in. It works once, within 15 minutes. "
        "If you did not ask for it, you need do nothing.",
    ),
    "invitation": (
        "You are invited to cofleet",
        "Your scheme's operator has added you to cofleet, where you can book vehicles and see your "
        "journeys. Open this link to sign in. It works once, within 7 days.",
    ),
}


def site_url(snapshot: Snapshot, settings: ServiceSettings) -> str:
    """Return the address for links in messages. It never comes from a stranger's request."""
    return (settings.public_url or snapshot.facts.get("site_url") or "").rstrip("/") + "/"


def link_url(site: str, token: str) -> str:
    """Return a link for signing in. Browsers keep what follows the `#` from servers' logs."""
    return f"{site}#token={token}"


def mail_link(uow: UnitOfWork, person: Person, kind: LinkKind) -> None:
    """Queue a mail with a link for signing in, if the scheme has a mail server."""
    if uow.settings.smtp_url:
        subject, body = _TEXTS[kind]
        now = uow.now
        uow.messages.add(Message(uow.new_id(), person.id, MAIL, kind, subject, body, "", now, now))


def ask_for_link(uow: UnitOfWork, email: str) -> None:
    """Mail a link to this address, if it is that of a person who may sign in."""
    if (person := uow.people.with_email(email)) and person.is_approved:
        links = [it for it in uow.keys.of_person(person.id) if it.label == "sign_in"]
        open_links = sum(it.role == "sign_in" and it.works_at(uow.now) for it in links)
        queued = sum(each.kind == "sign_in" for each in uow.messages.to(person.id))
        if open_links + queued < _MAX_OPEN_LINKS:
            mail_link(uow, person, "sign_in")


def issue_token(uow: UnitOfWork, person: Person, kind: LinkKind, unseal: Unseal = str) -> str:
    """Create a link's token, and return it, or the seed from which `unseal` makes it."""
    key = Key(uow.ids.short(), "sign_in", None, kind, uow.now)
    seed = uow.ids.token()
    uow.keys.add(key._replace(person_id=person.id, expires_at=uow.now + LINK_S[kind]), unseal(seed))
    return seed


def sign_in_with_token(uow: UnitOfWork, token: str, device: str | None) -> tuple[Key, str]:
    """Use up a link's token, and return the new session with its secret."""
    (link,) = uow.keys.identify([token], uow.now)
    person = uow.people.get(link.person_id) if link and link.role == "sign_in" else None
    if not (link and person):
        detail = "This link has been used, has expired or is incomplete. Ask for a new one."
        raise RefusedError("unauthorized", detail)
    uow.keys.use_up(link.id)
    return _start_session(uow, person, device)


def sign_in_as(uow: UnitOfWork, email: str, device: str | None) -> tuple[Key, str]:
    """Start a session for an address that the identity provider has vouched for."""
    if not ((person := uow.people.with_email(email)) and person.is_approved):
        detail = "The operator has added nobody with the address that you signed in with."
        raise RefusedError("unauthorized", detail)
    return _start_session(uow, person, device)


def _start_session(uow: UnitOfWork, person: Person, device: str | None) -> tuple[Key, str]:
    # Removing a person ends the sessions that they have by then.
    uow.require_unchanged(PEOPLE)
    key = Key(uow.ids.short(), person.role, person.subject, device, uow.now)
    key = key._replace(person_id=person.id, expires_at=uow.now + SESSION_S)
    uow.keys.add(key, secret := f"cf_{uow.ids.token()}")
    who = person.role, person.subject, key.id, person.id
    uow.record(Act(*who, "POST /v1/sessions", "/v1/sessions"))
    return key, secret


def sessions_of(snapshot: Snapshot, person_id: str | None, now: int) -> list[Key]:
    """Return a person's sessions that have not ended, oldest first."""
    keys = snapshot.keys.of_person(person_id) if person_id else []
    return [each for each in keys if each.role != "sign_in" and each.works_at(now)]


def end_session(uow: UnitOfWork, session_id: str, caller: Principal) -> None:
    """End a session of the caller's own, or for an admin of anyone's.

    One that is ended from elsewhere may be on a lost phone, so its calendar links end with it.
    """
    session = uow.keys.get(session_id)
    owner = session.person_id if session and session.role != "sign_in" else None
    if not (session and owner and (owner == caller.person_id or caller.role == "admin")):
        raise not_found("session")
    uow.keys.revoke(session.id, uow.now)
    uow.people.remove_devices(key_id=session.id)
    if session.id != caller.key_id:
        uow.keys.revoke_links_of([session], uow.now)
