"""Households' trips."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from app.domain.trips import Trip
from app.repositories.columns import ends_of, recurrence_columns, recurrence_of, window_columns
from app.repositories.tables import NOT_NULL, Repository, Row, above, among, at_least, below

_ROWS_AT_ONCE = 20_000


class SavedTrips(NamedTuple):
    """The trips that a save changes, and the households that then need other rides."""

    trips: list[Trip]
    household_ids: set[str]


class Trips(Repository):
    """The trips. Whoever changes an essential one marks its cluster as stale."""

    def find(
        self,
        *,
        ids: Iterable[str] | None = None,
        household_ids: Iterable[str] | None = None,
        after: str = "",
        limit: int | None = None,
    ) -> list[Trip]:
        """Return the matching trips, in order of id."""
        chosen = among(it for it in ids if it > after) if ids is not None else above(after)
        rows = self._find("trips", "", "id", limit, id=chosen, household_id=among(household_ids))
        return list(map(_trip, rows))

    def to_plan(self, planned_at: Mapping[str, int], now: int) -> list[Trip]:
        """Return some households' essential trips, except past ones that a plan has seen.

        `planned_at` says when each of those households was last planned.
        """
        own: dict[str, Any] = {"household_id": among(planned_at), "essential": True}
        changed_lately = at_least(min(planned_at.values(), default=0))
        unseen = self._find(
            "trips", **own, rrule=None, changed_at=changed_lately, latest_arrival=below(now)
        )
        rows = [
            *self._find("trips", **own, rrule=NOT_NULL),
            *self._find("trips", **own, rrule=None, latest_arrival=at_least(now)),
            *(row for row in unseen if row.changed_at >= planned_at[row.household_id]),
        ]
        return sorted(map(_trip, rows), key=lambda each: each.id)

    def changed_by_members(self, household_ids: Iterable[str]) -> dict[str, Trip]:
        """Return the trips that these households have added or changed themselves, by id."""
        rows = self._find("trips", household_id=among(household_ids), changed_by_member=True)
        return {row.id: _trip(row) for row in rows}

    def last_arrival(self) -> int:
        """Return the latest arrival time of any trip, or 0 if there is none."""
        return self._greatest("trips", "latest_arrival")

    def save(self, incoming: Sequence[Trip], now: int, *, by_member: bool = False) -> SavedTrips:
        """Add or update trips. It is a conflict if that concerns other households by then."""
        saved = SavedTrips([], set())
        for first in range(0, len(incoming), _ROWS_AT_ONCE):
            some = incoming[first : first + _ROWS_AT_ONCE]
            stored = {each.id: each for each in self.find(ids=[each.id for each in some])}
            differing = [each for each in some if each != stored.get(each.id)]
            pairs = [(stored[each.id], each) for each in differing if each.id in stored]
            changed = [
                _row(new, now, by_member)
                | {"was_household_id": old.household_id, "was_essential": old.essential}
                for old, new in pairs
            ]
            self._writes.update("trips", changed, expect="household_id essential")
            self._writes.insert(
                "trips", [_row(it, now, by_member) for it in differing if it.id not in stored]
            )
            saved.trips.extend(differing)
            both = [*differing, *(old for old, _ in pairs)]
            saved.household_ids.update(each.household_id for each in both if each.essential)
        return saved

    def remove(self, trip: Trip) -> None:
        """Delete a trip. It is a conflict if that concerns another household by then."""
        row = {"id": trip.id, "household_id": trip.household_id, "essential": trip.essential}
        self._writes.delete("trips", [row], is_exact=True)


def _trip(row: Row) -> Trip:
    origin, destination = ends_of(row)
    return Trip(
        id=row.id,
        household_id=row.household_id,
        origin=origin,
        destination=destination,
        earliest_departure=row.earliest_departure,
        latest_arrival=row.latest_arrival,
        person_id=row.person_id,
        purpose=row.purpose,
        passengers=row.passengers,
        essential=row.essential,
        shareable=row.shareable,
        recurrence=recurrence_of(row),
        needs=frozenset(row.needs),
        preferred_departure=row.preferred_departure,
        preferred_arrival=row.preferred_arrival,
        max_ride_s=row.max_ride_s,
    )


def _row(trip: Trip, now: int, by_member: bool) -> dict[str, Any]:
    return {
        **window_columns(trip),
        "household_id": trip.household_id,
        "person_id": trip.person_id,
        "purpose": trip.purpose,
        "essential": trip.essential,
        "shareable": trip.shareable,
        **recurrence_columns(trip.recurrence),
        "preferred_departure": trip.preferred_departure,
        "preferred_arrival": trip.preferred_arrival,
        "max_ride_s": trip.max_ride_s,
        "changed_at": now,
        **({"changed_by_member": True} if by_member else {}),
    }
