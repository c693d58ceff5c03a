"""The first answers to requests that carried an Idempotency-Key."""

from collections.abc import Iterable
from typing import NamedTuple

from app.repositories.tables import Repository, among, below


class StoredAnswer(NamedTuple):
    """The answer that was given under a key, and a fingerprint of the request."""

    id: str
    fingerprint: str
    status: int
    body: str
    created_at: int


class Answers(Repository):
    """The stored answers, in the table `receipts`."""

    def load(self, ids: Iterable[str]) -> dict[str, StoredAnswer]:
        """Return the answers that exist under these ids."""
        rows = self._find("receipts", " ".join(StoredAnswer._fields), id=among(ids))
        return {row.id: StoredAnswer(*row) for row in rows}

    def add(self, answers: Iterable[StoredAnswer]) -> None:
        """Store new answers. If one's key has been answered, the commit is a conflict."""
        # In one order, or two commits with the same keys could wait for each other.
        self._writes.insert("receipts", [each._asdict() for each in sorted(answers)])

    def forget_before(self, before: int) -> None:
        """Delete the answers given before this time."""
        self._writes.delete_all("receipts", created_at=below(before))
