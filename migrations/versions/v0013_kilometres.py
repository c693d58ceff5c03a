"""Kilometres and their prices, what the board's report counts, and names on invoices."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0013"
down_revision = "0012"

_ID, _BIG = sa.Text(collation="C"), sa.BigInteger


def _create(table: str, key: str, **kinds: Any) -> None:
    columns = (
        sa.Column(name, it, nullable=False, autoincrement=False) for name, it in kinds.items()
    )
    op.create_table(table, *columns, sa.PrimaryKeyConstraint(*key.split(), name=f"{table}_pkey"))


def upgrade() -> None:
    for table, name, kind, default in (
        ("tariffs", "km_rule", sa.Text, "direct"),
        ("tariffs", "owner_per_km_minor", _BIG, "0"),
        ("invoices", "name", sa.Text, ""),
    ):
        op.add_column(table, sa.Column(name, kind, nullable=False, server_default=default))
    for name in ("odometer_m", "driven_m", "rent_minor"):
        op.add_column("rentals", sa.Column(name, _BIG))
    for name in ("odometer_at", "odometer_m"):
        op.add_column("progress", sa.Column(name, _BIG))
    counts = dict.fromkeys(("metres", "pickups", "late_pickups"), _BIG)
    _create("reported_days", "day vehicle_id", day=_ID, vehicle_id=_ID, **counts)
    _create("refusals", "hour reason", hour=_ID, reason=_ID, count=_BIG)
    _create(
        "trip_lengths",
        "cluster_id at",
        cluster_id=_ID,
        at=_BIG,
        household_ids=sa.ARRAY(sa.Text),
        pickups=JSONB,
        metres=JSONB,
    )
