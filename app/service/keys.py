"""Issuing and revoking API keys."""

from app.service.context import AppContext
from app.service.errors import invalid, not_found
from app.store import households as household_store
from app.store import keys
from app.store.keys import Key, Role

# The roles that may call the API. The others are those of calendar links.
CALLER_ROLES: tuple[Role, ...] = ("admin", "household", "renter")


def issue_key(
    context: AppContext, role: Role, subject: str | None, label: str | None
) -> tuple[Key, str]:
    """Create a key for an admin, a household or a renter, and return it with its secret."""
    with context.engine.begin() as connection:
        if role == "household" and not household_store.hold_household(connection, subject or ""):
            raise invalid("household_id", "must name a household that is loaded")
        return keys.issue(connection, role, subject, label, context.clock())


def revoke_key(context: AppContext, key_id: str) -> None:
    """Stop a key from working. Revoking it again changes nothing."""
    with context.engine.begin() as connection:
        if not keys.find(connection, CALLER_ROLES, key_id=key_id):
            raise not_found("key")
        keys.revoke(connection, key_id, context.clock())
