"""Issuing and revoking API keys."""

from app.service.context import AppContext
from app.service.errors import invalid, not_found
from app.store import households as household_store
from app.store import keys
from app.store import vehicles as vehicle_store
from app.store.keys import Key, Role

# The roles that may call the API. The others are those of calendar links.
CALLER_ROLES: tuple[Role, ...] = ("admin", "household", "renter", "vehicle")


def issue_key(
    context: AppContext, role: Role, subject: str | None, label: str | None
) -> tuple[Key, str]:
    """Create a key for this role, and return it with its secret."""
    with context.writing() as connection:
        if role == "household" and not household_store.hold_household(connection, subject or ""):
            raise invalid("household_id", "must name a household that is loaded")
        if role == "vehicle" and not vehicle_store.is_in_fleet(connection, subject or ""):
            raise invalid("vehicle_id", "must name a vehicle of the fleet")
        return keys.issue(connection, role, subject, label, context.clock())


def revoke_key(context: AppContext, key_id: str) -> None:
    """Stop a key from working. Revoking it again changes nothing."""
    with context.writing() as connection:
        if not keys.find(connection, CALLER_ROLES, key_id=key_id):
            raise not_found("key")
        keys.revoke(connection, key_id, context.clock())
