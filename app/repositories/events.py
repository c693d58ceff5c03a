"""The event feed."""

from collections.abc import Iterable, Sequence
from typing import Any

from app.domain.events import Event
from app.repositories.tables import Condition, Repository, Row, above, among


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

    def of_types(self, types: Iterable[str], cursor: int) -> list[Event]:
        """Return the events of these types after a cursor, in order."""
        return list(
            map(_event, self._find("events", "", "id", id=above(cursor), type=among(types)))
        )

    def ids_after(self, cursor: int, limit: int, types: Iterable[str] | None = None) -> list[int]:
        """Return the ids of the events after a cursor, of these types or of all."""
        chosen = {"id": above(cursor), "type": among(types)}
        return self._column("events", "id", order="id", limit=limit, **chosen)

    def count_after(self, cursor: int, types: Iterable[str] | None) -> int:
        """Count the events after a cursor, of these types or of all."""
        return self._total("events", id=above(cursor), type=among(types))

    def removed_trip_ids(self, household_ids: Iterable[str]) -> set[str]:
        """Return the ids of the trips that these households have ever had removed."""
        named = Condition("holds any", list(household_ids))
        found = self._column("events", "data", type="trips.removed", household_ids=named)
        return {trip_id for data in found for trip_id in data["trip_ids"]}

    def last_id(self) -> int:
        """Return the id of the latest event, or 0 if there is none."""
        return self._greatest("events", "id")

    def add(self, events: Sequence[Event]) -> None:
        """Write events. They are numbered under the scheme's lock, in order of commit."""
        rows = [{**it._asdict(), "household_ids": it.household_ids or None} for it in events]
        self._writes.insert("events", rows, is_ordered=True)


def _event(row: Row) -> Event:
    return Event(row.type, row.at, row.data, row.renter_id, tuple(row.household_ids or ()))
