"""API keys and calendar links. Only a digest of each secret is stored."""

import hashlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from app.domain.principals import Principal, Role
from app.repositories.columns import record_of
from app.repositories.tables import Repository, above, among, if_given


class Key(NamedTuple):
    """An API key or a calendar link, without its secret."""

    id: str
    role: Role
    # The household, renter or vehicle that it stands for.
    subject: str | None = None
    label: str | None = None
    created_at: int = 0
    revoked_at: int | None = None

    @property
    def principal(self) -> Principal:
        """Whom it stands for."""
        return Principal(self.role, self.subject, self.id)


class Keys(Repository):
    """The keys and links."""

    def identify(self, secrets: Sequence[str]) -> list[Key | None]:
        """Return the key of each secret, or None for one that is unknown or revoked."""
        digests = list(map(digest_of, secrets))
        rows = self._find("keys", digest=among(set(digests)), revoked_at=None)
        found = {row.digest: record_of(Key, row) for row in rows}
        return [found.get(digest) for digest in digests]

    def find(
        self,
        roles: Iterable[Role],
        *,
        key_id: str | None = None,
        subject: str | None = None,
        after: str = "",
        limit: int | None = None,
    ) -> list[Key]:
        """Return the matching keys in order of id, including revoked ones."""
        chosen = {"id": above(after) if key_id is None else key_id, "subject": if_given(subject)}
        rows = self._find("keys", "", "id", limit, role=among(roles), **chosen)
        return [record_of(Key, row) for row in rows]

    def add(self, key: Key, secret: str) -> None:
        """Store a new key. Its secret cannot be recovered later."""
        self._writes.insert("keys", [key._asdict() | {"digest": digest_of(secret)}])

    def revoke(self, key_id: str, now: int) -> None:
        """Revoke a key. One that is already revoked keeps its first time."""
        self._writes.update_all("keys", {"revoked_at": now}, id=key_id, revoked_at=None)

    def revoke_all_of(self, roles: Iterable[Role], subject: str, now: int) -> None:
        """Revoke whatever keys of these roles the subject has when the commit is made."""
        chosen = {"role": among(roles), "subject": subject, "revoked_at": None}
        self._writes.update_all("keys", {"revoked_at": now}, True, **chosen)


def digest_of(secret: str) -> str:
    """Hash a secret. It has 256 random bits, so a quick hash with no salt is as safe as any."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
