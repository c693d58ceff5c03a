"""Issuing and revoking API keys and calendar links, and finding out whose a secret is."""

from collections.abc import Callable, Sequence

from app.domain.principals import Role
from app.domain.rentals import household_of_renter
from app.repositories.keys import Key
from app.service.context import AppContext
from app.service.errors import invalid, not_found
from app.service.transaction.names import HOUSEHOLDS
from app.service.transaction.unit_of_work import UnitOfWork

# The roles that may call the API. The others are those of calendar links.
CALLER_ROLES: tuple[Role, ...] = ("admin", "treasurer", "household", "renter", "vehicle")

# Turns a seed into a secret. An answer holds only the seed, so a stored one gives no key away.
Unseal = Callable[[str], str]


def identify(context: AppContext, secrets: Sequence[str]) -> list[Key | None]:
    """Return each secret's key. Nothing is cached, so a revoked one stops working at once."""
    with context.reading(is_brief=True) as snapshot:
        return snapshot.keys.identify(secrets, context.clock())


def issue_key(
    uow: UnitOfWork,
    role: Role,
    subject: str | None,
    label: str | None,
    unseal: Unseal,
    parent_id: str | None = None,
) -> tuple[Key, str]:
    """Create a key or a link for this role, and return it with the seed of its secret."""
    key_id = uow.ids.short()
    subject = checked_subject(uow, role, subject, key_id)
    key, seed = Key(key_id, role, subject, label, uow.now, parent_id=parent_id), uow.ids.token()
    uow.keys.add(key, unseal(seed))
    return key, seed


def checked_subject(uow: UnitOfWork, role: Role, subject: str | None, own_id: str) -> str | None:
    """Return whom a new key or person stands for. A renter with no id gets `own_id`."""
    if role.startswith("household"):
        # Its removal revokes the keys that it has by then.
        uow.require_unchanged(HOUSEHOLDS)
        if not uow.households.get(subject or ""):
            raise invalid("household_id", "must name a household that is loaded")
    if role == "vehicle" and not uow.vehicles.states([subject or ""], retired=False):
        raise invalid("vehicle_id", "must name a vehicle of the fleet")
    if role == "renter":
        require_outsider(subject := subject or own_id)
    return subject


def require_outsider(renter_id: str) -> None:
    """Refuse a renter's id that is of the form under which households rent."""
    if household_of_renter(renter_id) is not None:
        prefix = renter_id.partition(":")[0]
        raise invalid("renter_id", f"must not begin with `{prefix}:`, which is kept for households")


def revoke_key(uow: UnitOfWork, key_id: str, keeps_links: bool) -> None:
    """Stop a key from working, and unless they are kept, the calendar links that it made."""
    if not (found := uow.keys.find(CALLER_ROLES, key_id=key_id)):
        raise not_found("key")
    uow.keys.revoke(key_id, uow.now)
    if not keeps_links:
        uow.keys.revoke_links_of(found, uow.now)
