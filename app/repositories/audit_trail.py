"""The audit trail: who asked for each change, and when."""

from collections.abc import Sequence
from typing import NamedTuple

from app.repositories.columns import record_of
from app.repositories.tables import Repository, above, below, if_given


class Act(NamedTuple):
    """A request that changed something. Its body is not kept, since that may be personal."""

    role: str
    subject: str | None
    key_id: str
    person_id: str | None
    # The method and the route's template.
    action: str
    path: str
    at: int = 0
    # The id in its answer, if it made something.
    created_id: str | None = None
    # Its stored answer, so that an erasure can find that.
    answer_id: str | None = None


class AuditTrail(Repository):
    """The acts, numbered in order of commit. Add one with the unit of work's `record`."""

    def page(
        self, cursor: int | None, limit: int, *, is_backwards: bool, **where: str | None
    ) -> list[tuple[int, Act]]:
        """Return the acts that follow a cursor, with their numbers."""
        chosen = {name: if_given(value) for name, value in where.items()}
        if cursor is not None:
            chosen["id"] = below(cursor) if is_backwards else above(cursor)
        rows = self._find("audit_trail", "", "-id" if is_backwards else "id", limit, **chosen)
        return [(row.id, record_of(Act, row)) for row in rows]

    def add(self, acts: Sequence[Act]) -> None:
        """Write acts."""
        self._writes.insert("audit_trail", [each._asdict() for each in acts], is_ordered=True)
