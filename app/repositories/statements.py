"""What statements are drawn up from: ownership, charges, stand-ins and owners' use of vehicles."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec

from app.domain.charges import charges_of
from app.domain.commitments import Ride
from app.domain.money import Charge
from app.domain.rentals import household_of_renter
from app.domain.statements import Ownership, Use
from app.repositories.rentals import rental_of
from app.repositories.tables import NOT_NULL, Repository, at_least, below, between, if_given

Period = tuple[int, int]


class StandIn(NamedTuple):
    """A ride of one cluster's owners that another cluster's vehicle drove."""

    vehicle_id: str
    owner_cluster_id: str
    user_cluster_id: str
    start: int
    end: int


class Statements(Repository):
    """Each method reads for one cluster, or with None for the whole scheme."""

    def ownerships(self, cluster_id: str | None) -> dict[str, list[Ownership]]:
        """Return the history of each cluster's households and fleet size, oldest first."""
        found = defaultdict(list)
        for row in self._find("ownership", "", "cluster_id since", cluster_id=if_given(cluster_id)):
            ownership = Ownership(row.since, row.fleet_size, tuple(row.household_ids))
            found[row.cluster_id].append(ownership)
        return found

    def charges(self, cluster_id: str | None, period: Period) -> Iterator[tuple[str, Charge]]:
        """Yield the charges that are dated in the period, each with its rental's id."""
        since, until = period
        starting = between(since, until - 1)
        rows = [
            *self._find("rentals", starts_at=starting, cluster_id=if_given(cluster_id)),
            *self._find("rentals", last_charge_at=at_least(since)),
        ]
        for row in {row.id: row for row in rows}.values():
            for charge in charges_of(rental_of(row)):
                if since <= charge.at < until and cluster_id in (None, charge.cluster_id):
                    yield row.id, charge

    def stand_ins(self, cluster_id: str | None, period: Period) -> list[StandIn]:
        """Return the stand-in rides that end in the period, given or received, in order."""
        only = "vehicle_id lender_cluster_id ride_cluster_id starts_at ends_at"
        chosen = _driven_in(period) | {"lender_cluster_id": NOT_NULL}
        rows = self._find("commitments", only, "ends_at vehicle_id", **chosen)
        return [StandIn(*row) for row in rows if cluster_id in (None, *row[1:3])]

    def uses(self, cluster_id: str | None, period: Period) -> dict[str, list[Use]]:
        """Return, by cluster, the time that households rode or kept a vehicle as its owners."""
        found: dict[str, list[Use]] = defaultdict(list)
        own = cluster_id or NOT_NULL
        for row in self._find(
            "commitments", "ride ends_at", ride_cluster_id=own, **_driven_in(period)
        ):
            ride = msgspec.convert(row.ride, Ride)
            found[ride.cluster_id] += _time_aboard(ride, row.ends_at)
        for row in self._find("rentals", own_cluster_id=own, starts_at=below(period[1])):
            kept = rental_of(row)
            was_unreported = kept.status == "confirmed" and kept.picked_up_at is None
            was_used = kept.status == "returned" or (was_unreported and not kept.at_risk)
            ends_at, household_id = (
                kept.returned_at or kept.end,
                household_of_renter(kept.renter_id),
            )
            if was_used and household_id and period[0] <= ends_at < period[1]:
                use = Use(ends_at, household_id, max(ends_at - kept.start, 0))
                found[row.own_cluster_id].append(use)
        return found


def _driven_in(period: Period) -> dict[str, Any]:
    """A ride counts when it ends, since until then it may still be flagged or moved."""
    return {"ends_at": between(period[0], period[1] - 1), "standing": "kept"}


def _time_aboard(ride: Ride, ends_at: int) -> Iterator[Use]:
    boarded = {stop.trip_id: stop.at for stop in ride.stops if stop.kind == "pickup"}
    for stop, household_id in zip(ride.stops, ride.household_ids, strict=True):
        if stop.kind == "dropoff":
            yield Use(ends_at, household_id, stop.at - boarded[stop.trip_id])
