"""The history of tariffs and of ownership, and what rentals earned."""

from dataclasses import asdict

from sqlalchemy import Connection, exists, select

from app.domain.money import Tariff
from app.domain.statements import Earning, Ownership, Prices
from app.store import tables
from app.store.bulk_write import Stage, Writes

_tariffs, _rentals = tables.tariffs, tables.rentals
_SET_CURRENCY = "UPDATE tariffs SET currency = %s::json -> 0 ->> 'currency'"
_IF_NONE_IS_PRICED = """
    SELECT FROM json_array_elements(%s::json)
    WHERE NOT EXISTS (SELECT FROM rentals WHERE price_minor > 0)
"""


def prices(connection: Connection) -> list[Prices]:
    """Return every tariff that has been set, oldest first."""
    return [
        Prices(
            since=row.since,
            currency=row.currency,
            tariff=Tariff(row.base_minor, row.per_hour_minor, row.per_km_minor),
            vehicle_day_cost_minor=row.vehicle_day_cost_minor,
        )
        for row in connection.execute(select(_tariffs).order_by("since"))
    ]


def add_prices(writes: Writes, new: Prices) -> None:
    """Store a tariff. The scheme has one currency, so earlier tariffs take this one's."""
    row = new._asdict()
    writes.upsert(_tariffs, [{**asdict(row.pop("tariff")), **row}])
    writes.add(_SET_CURRENCY, [{"currency": new.currency}], exact=False)


def require_no_priced_rental(writes: Writes) -> None:
    """Make the commit a conflict if, by then, any rental has a price above zero."""
    with writes.at(Stage.ORDERED):
        writes.add(_IF_NONE_IS_PRICED, [{}])


def has_priced_rental(connection: Connection) -> bool:
    """Return whether any rental has a price above zero."""
    return bool(connection.scalar(select(exists().where(_rentals.c.price_minor > 0))))


def ownerships(connection: Connection, cluster_id: str) -> list[Ownership]:
    """Return the history of a cluster's households and fleet size, oldest first."""
    query = select(tables.ownership).where(tables.ownership.c.cluster_id == cluster_id)
    rows = connection.execute(query.order_by("since"))
    return [
        Ownership(
            since=row.since, fleet_size=row.fleet_size, household_ids=tuple(row.household_ids)
        )
        for row in rows
    ]


def earnings(connection: Connection, cluster_id: str, start: int, end: int) -> list[Earning]:
    """Return what a cluster earned from each rental that starts in this period.

    A rental at risk earns nothing unless its vehicle was picked up after all.
    """
    query = select(*_rentals.c["id", "vehicle_id", "starts_at", "price_minor"]).where(
        _rentals.c.cluster_id == cluster_id,
        _rentals.c.starts_at >= start,
        _rentals.c.starts_at < end,
        _rentals.c.status.in_(["confirmed", "returned"]),
        ~_rentals.c.at_risk | _rentals.c.picked_up_at.is_not(None),
    )
    return [
        Earning(
            rental_id=row.id,
            vehicle_id=row.vehicle_id,
            start=row.starts_at,
            price_minor=row.price_minor,
        )
        for row in connection.execute(query.order_by("starts_at", "id"))
    ]
