"""The scheme's one row: what holds for the whole installation, and its latest revision."""

from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, select, text

from app.domain.money import Tariff
from app.domain.places import Place
from app.store import tables
from app.store.bulk_write import Stage, Writes
from app.store.rows import tariff_of

_REVISIONS_KEPT = 10_000
_DUE_AT_ONCE = 200
# ISO 4217's code for no currency.
NO_CURRENCY = "XXX"


class Head(NamedTuple):
    """A revision of the schedule.

    The random token tells apart equal revision numbers of two histories, as after a restore.
    """

    revision: int
    token: str


class Scheme(NamedTuple):
    """What holds for the whole installation: its revision, service area, horizon and tariff."""

    id: str
    head: Head
    centre: Place | None
    horizon: int | None
    settings_version: int
    tariff: Tariff
    currency: str
    due_rental_ids: list[str]
    # When this was read, in Unix seconds by the database's clock.
    read_at: float


# With one bound only, a plan prepared before the table has statistics reads every rental.
_READ = text(f"""
    SELECT id, revision, token, centre_lat, centre_lon, horizon, settings_version,
        tariff.*, extract(epoch FROM clock_timestamp())::float8 AS read_at, ARRAY(
        SELECT id FROM rentals WHERE due_at BETWEEN 0 AND :now ORDER BY due_at LIMIT {_DUE_AT_ONCE}
    ) AS due
    FROM scheme LEFT JOIN (SELECT * FROM tariffs ORDER BY since DESC LIMIT 1) AS tariff ON true
""")


def read(connection: Connection, now: int) -> Scheme:
    """Read the scheme, with the first of the rentals whose deadlines have passed by `now`."""
    row = connection.execute(_READ, {"now": now}).one()
    return Scheme(
        id=row.id,
        head=Head(row.revision, row.token),
        centre=None if row.centre_lat is None else Place(row.centre_lat, row.centre_lon),
        horizon=row.horizon,
        tariff=tariff_of(row),
        settings_version=row.settings_version,
        currency=row.currency or NO_CURRENCY,
        due_rental_ids=row.due,
        read_at=row.read_at,
    )


def read_settings(connection: Connection) -> tuple[int, dict[str, Any]]:
    """Return the version of the stored settings, and their values. At first there are none."""
    columns = tables.scheme.c
    row = connection.execute(select(columns.settings_version, columns.settings)).one()
    return row.settings_version, row.settings


def changed_since(connection: Connection, head: Head) -> set[str] | None:
    """The vehicles changed after `head`, or None if it is too old or of another history."""
    revisions = tables.revisions
    rows = connection.execute(
        select(revisions).where(revisions.c.revision >= head.revision).order_by("revision")
    ).all()
    if not rows or (rows[0].revision, rows[0].token) != head:
        return None
    return {vehicle_id for row in rows[1:] for vehicle_id in row.vehicle_ids}


def forget_old_revisions(connection: Connection, head: Head) -> None:
    """Delete all but the recent revisions. A process that is further behind reloads in full."""
    old = tables.revisions.c.revision < head.revision - _REVISIONS_KEPT
    connection.execute(delete(tables.revisions).where(old))


def set_centre(writes: Writes, scheme_id: str, centre: Place | None) -> None:
    """Set the centre of the service area."""
    lat, lon = centre or (None, None)
    change(writes, scheme_id, centre_lat=lat, centre_lon=lon)


def change(writes: Writes, scheme_id: str, **values: object) -> None:
    """Set these columns of the scheme's row. That row is also the lock, so it is written last."""
    with writes.at(Stage.ORDERED):
        writes.update(tables.scheme, [{"id": scheme_id, **values}])
