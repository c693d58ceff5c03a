"""What an upload does to the changes that households have made to their own trips."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from app.domain.trips import Trip
from app.files.source import listed
from app.repositories.snapshot import Snapshot

_NAMED = 20


def beside_members_changes(
    snapshot: Snapshot, uploaded: Sequence[Trip]
) -> tuple[list[Trip], list[str]]:
    """Return the trips to store, which keep the days that members skipped, and any warnings.

    In all else the file wins, and a warning names the trips in which it undoes something.
    """
    owners = {each.household_id for each in uploaded}
    own = snapshot.trips.changed_by_members(owners)
    trips = [_with_skips(each, own.get(each.id)) for each in uploaded]
    removed = snapshot.feed.removed_trip_ids(owners).intersection(each.id for each in trips)
    # The others may have been skipped by a file, or under a release that did not record by whom.
    recurring = [each.id for each in trips if each.recurrence and each.id not in own]
    stored = {each.id: each for each in snapshot.trips.find(ids=[*recurring, *removed])}
    undone = {
        "Their households had changed these trips, which now follow the file": [
            each.id for each in trips if own.get(each.id, each) != each
        ],
        "These trips had been removed, and are back": sorted(removed - stored.keys()),
        "These trips had skipped days, which are back": [
            each.id for each in trips if _with_skips(each, stored.get(each.id)) != each
        ],
    }
    return trips, [f"{it}: {listed(Counter(ids), _NAMED)}" for it, ids in undone.items() if ids]


def _with_skips(trip: Trip, before: Trip | None) -> Trip:
    if not (before and before.recurrence and trip.recurrence):
        return trip
    days = tuple(sorted({*trip.recurrence.except_dates, *before.recurrence.except_dates}))
    return replace(trip, recurrence=replace(trip.recurrence, except_dates=days))
