"""What statements count of a ride, kept so that a day that is over never changes.

A ride counts when it is planned to end. One that is held up may still be changed after that day is
over. Each such change is noted twice: undone on the old day, and done on the day that it is made.
"""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import msgspec

from app.domain.commitments import Ride
from app.repositories.columns import record_of
from app.repositories.tables import Repository, Values, among, between

# A late ride is driven too. Nobody comes for one that is unserved.
_DRIVEN = ("kept", "late")
_READ = "vehicle_id lender_cluster_id ride_cluster_id starts_at ends_at ride"


class DrivenRide(NamedTuple):
    """A ride as it counts at the time `at`: once, or with `times` -1 taken back."""

    vehicle_id: str
    lender_cluster_id: str | None
    ride_cluster_id: str
    starts_at: int
    ends_at: int
    # For each of its trips.
    household_ids: tuple[str, ...]
    aboard_s: tuple[int, ...]
    at: int
    times: int = 1


class DrivenRides(Repository):
    """The rides, with the corrections to those of past days."""

    def between(self, period: tuple[int, int], **where: Any) -> list[DrivenRide]:
        """Return the rides that count in a period and meet the conditions, in order."""
        during = between(period[0], period[1] - 1)
        rows = self._find("commitments", _READ, ends_at=during, standing=among(_DRIVEN), **where)
        counts = Counter(_driven(row._asdict()) for row in rows)
        for row in self._find("ride_corrections", at=during, **where):
            counts[record_of(DrivenRide, row)._replace(times=1)] += row.times
        found = (ride._replace(times=times) for ride, times in counts.items() if times)
        return sorted(found, key=lambda each: (each.at, each.vehicle_id, each.starts_at))

    def correct(
        self, change_id: str, gone: Iterable[Values], come: Iterable[Values], now: int
    ) -> None:
        """Note that these rows of commitments go and come, though their days are over."""
        counts = Counter[DrivenRide]()
        for sign, rows in ((-1, gone), (1, come)):
            for ride in (_driven(it) for it in rows if it["ride"] and it["standing"] in _DRIVEN):
                counts[ride] -= sign
                counts[ride._replace(at=now)] += sign
        self._writes.insert(
            "ride_corrections",
            [
                ride._replace(times=times)._asdict() | {"id": f"{change_id}/{number}"}
                for number, (ride, times) in enumerate(counts.items())
                if times
            ],
        )


def _driven(row: Values) -> DrivenRide:
    ride = row["ride"] if isinstance(row["ride"], Ride) else msgspec.convert(row["ride"], Ride)
    boarded = {stop.trip_id: stop.at for stop in ride.stops if stop.kind == "pickup"}
    stops = zip(ride.stops, ride.household_ids, strict=True)
    dropoffs = [(stop, owner) for stop, owner in stops if stop.kind == "dropoff"]
    return DrivenRide(
        vehicle_id=row["vehicle_id"],
        lender_cluster_id=row["lender_cluster_id"],
        ride_cluster_id=row["ride_cluster_id"],
        starts_at=row["starts_at"],
        ends_at=row["ends_at"],
        household_ids=tuple(owner for _, owner in dropoffs),
        aboard_s=tuple(stop.at - boarded[stop.trip_id] for stop, _ in dropoffs),
        at=row["ends_at"],
    )
