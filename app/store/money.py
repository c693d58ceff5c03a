"""The history of tariffs."""

from dataclasses import asdict

from sqlalchemy import Connection, select, text

from app.domain.statements import Prices
from app.store import tables
from app.store.bulk_write import Stage, Writes
from app.store.rows import tariff_of

_tariffs = tables.tariffs
_SET_CURRENCY = "UPDATE tariffs SET currency = %s::json -> 0 ->> 'currency'"
_ANY_IS_PRICED = """EXISTS (
    SELECT FROM rentals
    WHERE price_minor > 0 OR jsonb_path_exists(charges, '$[*] ? (@.amount_minor != 0)')
)"""
_IF_NONE_IS_PRICED = f"SELECT FROM json_array_elements(%s::json) WHERE NOT {_ANY_IS_PRICED}"


def prices(connection: Connection) -> list[Prices]:
    """Return every tariff that has been set, oldest first."""
    return [
        Prices(
            since=row.since,
            currency=row.currency,
            tariff=tariff_of(row),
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
    """Make the commit a conflict if, by then, any rental has a price or a charge."""
    with writes.at(Stage.ORDERED):
        writes.add(_IF_NONE_IS_PRICED, [{}])


def has_priced_rental(connection: Connection) -> bool:
    """Return whether any rental has a price or a charge."""
    return bool(connection.scalar(text(f"SELECT {_ANY_IS_PRICED}")))
