"""API keys and calendar links. Only a digest of each secret is stored."""

import hashlib
import secrets
from collections.abc import Sequence
from typing import Literal, NamedTuple

from sqlalchemy import Connection, func, insert, select, text, update

from app.store import tables
from app.store.bulk_write import Writes
from app.store.rows import record_of

Role = Literal[
    "admin",
    "household",
    "renter",
    "vehicle",
    "household_calendar",
    "renter_calendar",
    "vehicle_calendar",
]

_keys = tables.keys


class Key(NamedTuple):
    """An API key or a calendar link, without its secret."""

    id: str
    role: Role
    # The household, renter or vehicle that it stands for.
    subject: str | None = None
    label: str | None = None
    created_at: int = 0
    revoked_at: int | None = None


_COLUMNS = [_keys.c[name] for name in Key._fields]
_BY_DIGESTS = text(f"""
    SELECT digest, {", ".join(Key._fields)} FROM keys
    WHERE digest = ANY(:digests) AND revoked_at IS NULL
""")


def _digest(secret: str) -> str:
    """Secrets are 256 random bits, so a quick hash with no salt is as safe as a slow one."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def issue(
    connection: Connection, role: Role, subject: str | None, label: str | None, now: int
) -> tuple[Key, str]:
    """Create a key, and return it with its secret, which cannot be recovered later."""
    key_id, secret = secrets.token_hex(8), f"cf_{secrets.token_urlsafe(32)}"
    if role == "renter":
        subject = subject or key_id
    key = Key(id=key_id, role=role, subject=subject, label=label, created_at=now)
    connection.execute(insert(_keys).values(**key._asdict(), digest=_digest(secret)))
    return key, secret


def identify(connection: Connection, presented: Sequence[str]) -> list[Key | None]:
    """Return the key of each secret, or None for one that is unknown or revoked."""
    digests = [_digest(secret) for secret in presented]
    rows = connection.execute(_BY_DIGESTS, {"digests": digests})
    found = {row.digest: record_of(Key, row) for row in rows}
    return [found.get(digest) for digest in digests]


def find(
    connection: Connection,
    roles: Sequence[Role],
    *,
    key_id: str | None = None,
    subject: str | None = None,
    after: str = "",
    limit: int | None = None,
) -> list[Key]:
    """Return the matching keys in order of id, including revoked ones."""
    query = select(*_COLUMNS).where(_keys.c.role.in_(roles), _keys.c.id > after)
    if key_id is not None:
        query = query.where(_keys.c.id == key_id)
    if subject is not None:
        query = query.where(_keys.c.subject == subject)
    return [record_of(Key, row) for row in connection.execute(query.order_by("id").limit(limit))]


def revoke(connection: Connection, key_id: str, now: int) -> None:
    """Revoke a key. One that is already revoked keeps its first time."""
    statement = update(_keys).where(_keys.c.id == key_id)
    connection.execute(statement.values(revoked_at=func.coalesce(_keys.c.revoked_at, now)))


def revoke_all_of(writes: Writes, roles: Sequence[Role], subject: str, now: int) -> None:
    """Revoke whatever keys of these roles the subject has when the commit is made."""
    statement = """
        UPDATE keys SET revoked_at = new.revoked_at
        FROM json_populate_recordset(NULL::keys, %s::json) AS new
        WHERE keys.role = new.role AND keys.subject = new.subject AND keys.revoked_at IS NULL
    """
    rows = [{"role": role, "subject": subject, "revoked_at": now} for role in roles]
    writes.add(statement, rows, exact=False)
