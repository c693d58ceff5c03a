"""API keys, sessions and links. Only a digest of each secret is stored."""

import hashlib
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from app.domain.principals import Principal, Role
from app.repositories.columns import record_of
from app.repositories.tables import Repository, above, among, below, if_given


class Key(NamedTuple):
    """An API key or a calendar link, without its secret."""

    id: str
    role: Role
    # The household, renter or vehicle that it stands for.
    subject: str | None = None
    label: str | None = None
    created_at: int = 0
    revoked_at: int | None = None
    # Set for a session, and for a link to sign in with.
    person_id: str | None = None
    expires_at: int | None = None
    # For a calendar link, the key that made it. It is None in older data.
    parent_id: str | None = None

    def works_at(self, now: int) -> bool:
        """Say whether it is neither revoked nor expired."""
        return self.revoked_at is None and (self.expires_at is None or now < self.expires_at)

    @property
    def principal(self) -> Principal:
        """Whom it stands for."""
        return Principal(self.role, self.subject, self.id, self.person_id)


_WITH_DIGEST = " ".join(["digest", *Key._fields])


class Keys(Repository):
    """The keys and links."""

    def identify(self, secrets: Sequence[str], now: int) -> list[Key | None]:
        """Return the key of each secret, or None for one that is unknown, revoked or expired."""
        digests = list(map(digest_of, secrets))
        rows = self._find("keys", _WITH_DIGEST, digest=among(set(digests)), revoked_at=None)
        found = {digest: Key(*values) for digest, *values in rows}
        return [key if (key := found.get(it)) and key.works_at(now) else None for it in digests]

    def get(self, key_id: str) -> Key | None:
        """Return a key of any role, or None if there is no such key."""
        return next((record_of(Key, row) for row in self._find("keys", id=key_id)), None)

    def labels(self, ids: Iterable[str]) -> dict[str, str | None]:
        """Return these keys' labels, by id."""
        return dict(self._find("keys", "id label", id=among(ids)))

    def of_person(self, person_id: str) -> list[Key]:
        """Return a person's sessions and links for signing in, oldest first."""
        rows = self._find("keys", order="created_at id", person_id=person_id)
        return [record_of(Key, row) for row in rows]

    def find(
        self,
        roles: Iterable[Role],
        *,
        key_id: str | None = None,
        subject: str | None = None,
        after: str = "",
        limit: int | None = None,
    ) -> list[Key]:
        """Return the matching keys in order of id, including revoked ones, but no sessions."""
        chosen = {"id": above(after) if key_id is None else key_id, "subject": if_given(subject)}
        rows = self._find("keys", "", "id", limit, role=among(roles), person_id=None, **chosen)
        return [record_of(Key, row) for row in rows]

    def add(self, key: Key, secret: str) -> None:
        """Store a new key. Its secret cannot be recovered later."""
        self._writes.insert("keys", [key._asdict() | {"digest": digest_of(secret)}])

    def revoke(self, key_id: str, now: int) -> None:
        """Revoke a key. One that is already revoked keeps its first time."""
        self._writes.update_all("keys", {"revoked_at": now}, id=key_id, revoked_at=None)

    def revoke_links_of(self, keys: Iterable[Key], now: int) -> None:
        """Revoke the calendar links that these keys made, or for older links may have made."""
        for key in keys:
            makers: list[dict[str, Any]] = [{"parent_id": key.id}]
            if key.role in ("household", "renter") and not key.person_id:
                role = f"{key.role}_calendar"
                makers.append({"parent_id": None, "role": role, "subject": key.subject})
            for each in makers:
                self._writes.update_all("keys", {"revoked_at": now}, True, revoked_at=None, **each)

    def use_up(self, key_id: str) -> None:
        """Delete a key. It is a conflict if another was quicker."""
        self._writes.delete("keys", [{"id": key_id}], is_exact=True)

    def forget_all_of_person(self, person_id: str) -> None:
        """Delete a person's sessions and unused links."""
        self._writes.delete_all("keys", person_id=person_id)

    def forget_expired_links(self, now: int) -> None:
        """Delete the links for signing in that have expired."""
        self._writes.delete_all("keys", role="sign_in", expires_at=below(now))

    def revoke_all_of(self, roles: Iterable[Role], subject: str, now: int) -> None:
        """Revoke whatever keys of these roles the subject has when the commit is made."""
        chosen = {"role": among(roles), "subject": subject, "revoked_at": None}
        self._writes.update_all("keys", {"revoked_at": now}, True, **chosen)


def digest_of(secret: str) -> str:
    """Hash a secret. It has 256 random bits, so a quick hash with no salt is as safe as any."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
