"""What statements are drawn up from: ownership, charges, stand-ins and owners' use of vehicles."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from app.domain.charges import charges_of
from app.domain.money import Charge
from app.domain.rentals import household_of_renter
from app.domain.statements import Ownership, Use
from app.repositories.driven_rides import DrivenRides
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
    # When it counts, and how often: -1 takes back a ride of a day that is over.
    at: int
    times: int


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
        rides = self._rides().between(period, lender_cluster_id=NOT_NULL)
        return [
            StandIn(it.vehicle_id, it.lender_cluster_id or "", *it[2:5], it.at, it.times)
            for it in rides
            if cluster_id in (None, it.lender_cluster_id, it.ride_cluster_id)
        ]

    def uses(self, cluster_id: str | None, period: Period) -> dict[str, list[Use]]:
        """Return, by cluster, the time that households rode or kept a vehicle as its owners."""
        found: dict[str, list[Use]] = defaultdict(list)
        own = cluster_id or NOT_NULL
        for ride in self._rides().between(period, ride_cluster_id=own):
            found[ride.ride_cluster_id] += (
                Use(ride.at, household_id, ride.times * seconds)
                for household_id, seconds in zip(ride.household_ids, ride.aboard_s, strict=True)
            )
        for row in self._find("rentals", own_cluster_id=own, starts_at=below(period[1])):
            kept = rental_of(row)
            was_unreported = kept.status == "confirmed" and kept.picked_up_at is None
            was_used = kept.status == "returned" or (was_unreported and not kept.at_risk)
            ends_at, household_id = (
                kept.returned_at or kept.end,
                household_of_renter(kept.renter_id),
            )
            if was_used and household_id and period[0] <= ends_at < period[1]:
                seconds = max(ends_at - kept.start, 0)
                use = Use(ends_at, household_id, seconds, kept.metres, kept.rent_minor)
                found[row.own_cluster_id].append(use)
        return found

    def _rides(self) -> DrivenRides:
        return DrivenRides(self._tables, self._writes)
