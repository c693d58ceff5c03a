"""What statements are drawn up from: ownership, charges, stand-ins and owners' use of vehicles.

Each function reads for one cluster, or with None for the whole scheme.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Connection, func, or_, select, true

from app.domain.charges import charges_of
from app.domain.commitments import Ride
from app.domain.money import Charge
from app.domain.rentals import household_of_renter
from app.domain.statements import Ownership, Use
from app.store import tables
from app.store.rentals import rental_of

Period = tuple[int, int]

_commitments, _ownership, _rentals = tables.commitments, tables.ownership, tables.rentals


class StandIn(NamedTuple):
    """A ride of one cluster's owners that another cluster's vehicle drove."""

    vehicle_id: str
    owner_cluster_id: str
    user_cluster_id: str
    start: int
    end: int


def ownerships(connection: Connection, cluster_id: str | None) -> dict[str, list[Ownership]]:
    """Return the history of each cluster's households and fleet size, oldest first."""
    chosen = true() if cluster_id is None else _ownership.c.cluster_id == cluster_id
    found = defaultdict(list)
    for row in connection.execute(select(_ownership).where(chosen).order_by("cluster_id", "since")):
        found[row.cluster_id].append(Ownership(row.since, row.fleet_size, tuple(row.household_ids)))
    return found


def charges(
    connection: Connection, cluster_id: str | None, period: Period
) -> Iterator[tuple[str, Charge]]:
    """Yield the charges that are dated in the period, each with its rental's id."""
    since, until = period
    starts_then = (_rentals.c.starts_at >= since) & (_rentals.c.starts_at < until)
    has_charges = _rentals.c.last_charge_at >= since
    if cluster_id is not None:
        starts_then &= _rentals.c.cluster_id == cluster_id
        has_charges &= _rentals.c.charges.contains([{"cluster_id": cluster_id}])
    for row in connection.execute(select(_rentals).where(starts_then | has_charges)):
        for charge in charges_of(rental_of(row)):
            if since <= charge.at < until and cluster_id in (None, charge.cluster_id):
                yield row.id, charge


def stand_ins(connection: Connection, cluster_id: str | None, period: Period) -> list[StandIn]:
    """Return the stand-in rides that end in the period, given or received, in order."""
    owner, user = _commitments.c.lender_cluster_id, _commitments.c.ride_cluster_id
    query = select(_commitments.c.vehicle_id, owner, user, *_commitments.c["starts_at", "ends_at"])
    query = query.where(owner.is_not(None), *_driven_in(period)).order_by("ends_at", "vehicle_id")
    if cluster_id is not None:
        query = query.where(or_(owner == cluster_id, user == cluster_id))
    return [StandIn(*row) for row in connection.execute(query)]


def uses(connection: Connection, cluster_id: str | None, period: Period) -> dict[str, list[Use]]:
    """Return, by cluster, the time that households rode or kept a vehicle as its owners."""
    found: dict[str, list[Use]] = defaultdict(list)
    user = _commitments.c.ride_cluster_id
    chosen = user.is_not(None) if cluster_id is None else user == cluster_id
    rides = select(*_commitments.c["ride", "ends_at"]).where(chosen, *_driven_in(period))
    for row in connection.execute(rides):
        ride = msgspec.convert(row.ride, Ride)
        found[ride.cluster_id] += _time_aboard(ride, row.ends_at)

    own = _rentals.c.own_cluster_id
    ends_at = func.coalesce(_rentals.c.returned_at, _rentals.c.starts_at + _rentals.c.duration_s)
    was_unreported = (_rentals.c.status == "confirmed") & _rentals.c.picked_up_at.is_(None)
    kept = select(own, _rentals.c.renter_id, _rentals.c.starts_at, ends_at.label("ends_at")).where(
        own.is_not(None) if cluster_id is None else own == cluster_id,
        (_rentals.c.status == "returned") | (was_unreported & ~_rentals.c.at_risk),
        ends_at.between(period[0], period[1] - 1),
    )
    for row in connection.execute(kept):
        if household_id := household_of_renter(row.renter_id):
            seconds = max(row.ends_at - row.starts_at, 0)
            found[row.own_cluster_id].append(Use(row.ends_at, household_id, seconds))
    return found


def _driven_in(period: Period) -> tuple[ColumnElement[bool], ...]:
    """A ride counts when it ends, since until then it may still be flagged or moved."""
    return _commitments.c.ends_at.between(period[0], period[1] - 1), ~_commitments.c.at_risk


def _time_aboard(ride: Ride, ends_at: int) -> Iterator[Use]:
    boarded = {stop.trip_id: stop.at for stop in ride.stops if stop.kind == "pickup"}
    for stop, household_id in zip(ride.stops, ride.household_ids, strict=True):
        if stop.kind == "dropoff":
            yield Use(ends_at, household_id, stop.at - boarded[stop.trip_id])
