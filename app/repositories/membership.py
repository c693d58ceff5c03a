"""The terms of being in a cluster: fair use, and joining or leaving on a date."""

from typing import NamedTuple

from app.domain.fair_use import FairUse
from app.repositories.columns import record_of
from app.repositories.tables import Repository


class MembershipChange(NamedTuple):
    """A household that is to join a cluster, or with none to leave the scheme."""

    id: str
    household_id: str
    cluster_id: str | None
    due_at: int
    overrides_size: bool = False
    # Why it was refused when its day came.
    error: str | None = None


class Membership(Repository):
    """The clusters' rules of fair use, and the changes of membership that are yet to be made."""

    def fair_use(self, cluster_id: str) -> FairUse:
        """Return a cluster's rules. Until they are set, there is no limit and no fee."""
        row = self._first("fair_use", cluster_id=cluster_id)
        return record_of(FairUse, row) if row else FairUse()

    def set_fair_use(self, cluster_id: str, rules: FairUse) -> None:
        """Store a cluster's rules."""
        self._writes.upsert("fair_use", [{"cluster_id": cluster_id, **rules._asdict()}])

    def changes(self) -> list[MembershipChange]:
        """Return the changes that wait or were refused, in order of time."""
        rows = self._find("membership_changes", order="due_at id")
        return [record_of(MembershipChange, row) for row in rows]

    def save_change(self, change: MembershipChange) -> None:
        """Store a change."""
        self._writes.upsert("membership_changes", [change._asdict()])

    def remove_change(self, change_id: str) -> None:
        """Delete a change. It is a conflict if it is gone."""
        self._writes.delete("membership_changes", [{"id": change_id}], is_exact=True)
