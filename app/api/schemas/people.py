"""People, their sessions and their notices, as JSON."""

from datetime import tzinfo
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field
from typing_extensions import TypedDict

from app.api.schemas.fields import Body, Name, example
from app.domain.addresses import mail_address
from app.domain.principals import Principal
from app.domain.times import to_iso
from app.repositories.keys import Key
from app.repositories.people import Person

Email = Annotated[str, Field(max_length=320), AfterValidator(mail_address)]
_PERSON: Any = {"email": "member@example.org", "name": "A member"}


class NewPerson(Body):
    """A person to add. A treasurer may read everything and handle money, and nothing else."""

    model_config = example(_PERSON | {"role": "household", "household_id": "h1"})

    email: Email
    name: Name
    role: Literal["admin", "treasurer", "household", "renter"]
    household_id: Name | None = Field(None, description="Needed for a household's person.")
    renter_id: Name | None = Field(None, description="People with one id share their rentals.")


class PersonChanges(Body):
    """A person's new address or name. What is left out stays."""

    model_config = example({"name": "A member"})

    email: Email | None = None
    name: Name | None = None


class Application(Body):
    """An outsider who asks to become a renter."""

    model_config = example(_PERSON)

    email: Email
    name: Name


class PersonOut(TypedDict):
    """A person. One who is not `approved` has applied to rent, and cannot sign in."""

    id: str
    email: str
    name: str
    role: str
    household_id: str | None
    renter_id: str | None
    approved: bool
    created_at: str


class InvitedPerson(PersonOut):
    """A person, with a link that signs them in once, within 7 days. It is shown only now."""

    invitation_url: str
    # Whether they are also sent such a link, which needs a mail server.
    mailed: bool


class PersonPage(TypedDict):
    """A page of people. Send `next` as `after` for the next page; it is null on the last."""

    people: list[PersonOut]
    next: str | None


class PersonSession(TypedDict):
    """A person's session. `device` is what their browser called itself."""

    id: str
    device: str | None
    created_at: str
    expires_at: str
    current: bool


class IssuedSession(PersonSession):
    """A new session. Send `key` as `Authorization: Bearer KEY` until it expires."""

    key: str


class SessionList(TypedDict):
    """The sessions that have not ended, oldest first."""

    sessions: list[PersonSession]


def person_out(person: Person, zone: tzinfo | None) -> PersonOut:
    """Convert a person to JSON."""
    return {
        "id": person.id,
        "email": person.email,
        "name": person.name,
        "role": person.role,
        "household_id": person.principal.household_id,
        "renter_id": person.subject if person.role == "renter" else None,
        "approved": person.is_approved,
        "created_at": to_iso(person.created_at, zone),
    }


def session_out(session: Key, caller: Principal, zone: tzinfo | None) -> PersonSession:
    """Convert a session to JSON."""
    return {
        "id": session.id,
        "device": session.label,
        "created_at": to_iso(session.created_at, zone),
        "expires_at": to_iso(session.expires_at or 0, zone),
        "current": session.id == caller.key_id,
    }
