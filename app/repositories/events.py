"""The event feed."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from app.domain.events import Event
from app.repositories.tables import Condition, Repository, Row, above, among


class Named(NamedTuple):
    """The renters and households that some events are for."""

    renter_ids: set[str]
    household_ids: set[str]


class Feed(Repository):
    """The events that have been committed. Add one with the unit of work's `emit`."""

    def after(
        self,
        cursor: int,
        limit: int,
        *,
        renter_id: str | None = None,
        household_id: str | None = None,
    ) -> list[tuple[int, Event]]:
        """Return the events after a cursor with their ids, all or only those that name someone."""
        names: list[dict[str, Any]] = [{"renter_id": renter_id}] if renter_id else []
        if household_id:
            names.append({"household_ids": Condition("holds", household_id)})
        found = {
            row.id: _event(row)
            for name in names or [{}]
            for row in self._find("events", "", "id", limit, id=above(cursor), **name)
        }
        return sorted(found.items())[:limit]

    def load(self, ids: Iterable[int]) -> dict[int, Event]:
        """Return the events that have these ids."""
        return {row.id: _event(row) for row in self._find("events", id=among(ids))}

    def ids_after(self, cursor: int, limit: int) -> list[int]:
        """Return the ids of the events after a cursor."""
        return self._column("events", "id", order="id", limit=limit, id=above(cursor))

    def named_after(self, cursor: int) -> Named:
        """Return whom the events after a cursor are for."""
        rows = self._find("events", only="renter_id household_ids", id=above(cursor))
        return Named(
            renter_ids={row.renter_id for row in rows if row.renter_id},
            household_ids={each for row in rows for each in row.household_ids or ()},
        )

    def last_id(self) -> int:
        """Return the id of the latest event, or 0 if there is none."""
        return self._greatest("events", "id")

    def add(self, events: Sequence[Event]) -> None:
        """Write events. They are numbered under the scheme's lock, in order of commit."""
        rows = [{**it._asdict(), "household_ids": it.household_ids or None} for it in events]
        self._writes.insert("events", rows, is_ordered=True)


def _event(row: Row) -> Event:
    return Event(row.type, row.at, row.data, row.renter_id, tuple(row.household_ids or ()))
