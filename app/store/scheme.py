"""The scheme's one row: the lock that puts all changes in order, and the latest revision."""

import secrets
from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, delete, select, text, update

from app.domain.money import Tariff
from app.domain.places import Place
from app.store import tables
from app.store.bulk_write import Writes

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
    tariff: Tariff
    currency: str
    due_rental_ids: list[str]


# A process that freezes while it holds the lock is cut off, so that the others can go on.
_LOCK = text("""
    SELECT set_config('idle_in_transaction_session_timeout', '30s', true) FROM scheme FOR UPDATE
""")
# With one bound only, a plan prepared before the table has statistics reads every rental.
_READ = text(f"""
    SELECT scheme.*, tariff.*, ARRAY(
        SELECT id FROM rentals WHERE due_at BETWEEN 0 AND :now ORDER BY due_at LIMIT {_DUE_AT_ONCE}
    ) AS due
    FROM scheme LEFT JOIN (SELECT * FROM tariffs ORDER BY since DESC LIMIT 1) AS tariff ON true
""")
_ADVANCE = """
    UPDATE scheme SET revision = new.revision, token = new.token
    FROM json_to_recordset(%s::json) AS new(revision bigint, token text)
"""


def lock(connection: Connection) -> None:
    """Lock the scheme's row until the transaction ends. The service does so by `lock_scheme`.

    It is a statement of its own, since one that waits reads other rows as they were before.
    """
    connection.execute(_LOCK)


def read(connection: Connection, now: int) -> Scheme:
    """Read the scheme, with the first of the rentals whose deadlines have passed by `now`."""
    row = connection.execute(_READ, {"now": now}).one()
    return Scheme(
        id=row.id,
        head=Head(row.revision, row.token),
        centre=None if row.centre_lat is None else Place(row.centre_lat, row.centre_lon),
        horizon=row.horizon,
        tariff=Tariff(row.base_minor or 0, row.per_hour_minor or 0, row.per_km_minor or 0),
        currency=row.currency or NO_CURRENCY,
        due_rental_ids=row.due,
    )


def advance(writes: Writes, head: Head, vehicle_ids: Sequence[str]) -> Head:
    """Add the next revision to the writes, naming the vehicles that it changes, and return it."""
    new = Head(head.revision + 1, secrets.token_hex(8))
    writes.add(_ADVANCE, [new._asdict()])
    writes.insert(tables.revisions, [{**new._asdict(), "vehicle_ids": vehicle_ids}])
    return new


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


def set_centre(connection: Connection, centre: Place | None) -> None:
    """Set the centre of the service area."""
    lat, lon = centre or (None, None)
    connection.execute(update(tables.scheme).values(centre_lat=lat, centre_lon=lon))


def set_horizon(connection: Connection, horizon: int) -> None:
    """Set the time until which vehicles can be booked."""
    connection.execute(update(tables.scheme).values(horizon=horizon))
