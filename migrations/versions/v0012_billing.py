"""Invoices, payments, real costs, shares by need, and how late a rental's vehicle came."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0012"
down_revision = "0011"

_ID, _BIG, _IDS = sa.Text(collation="C"), sa.BigInteger, sa.ARRAY(sa.Text)
_MAY_BE_NULL = {
    ("vehicle_costs", "day_cost_minor"),
    ("expenses", "vehicle_id"),
    ("ride_corrections", "lender_cluster_id"),
    ("payments", "invoice_id"),
}


def _create(table: str, key: str, **kinds: Any) -> None:
    columns = (
        sa.Column(name, kind, nullable=(table, name) in _MAY_BE_NULL, autoincrement=False)
        for name, kind in kinds.items()
    )
    op.create_table(table, *columns, sa.PrimaryKeyConstraint(*key.split(), name=f"{table}_pkey"))


def upgrade() -> None:
    op.add_column("tariffs", sa.Column("cost_rule", sa.Text, nullable=False, server_default="use"))
    op.add_column("tariffs", sa.Column("credit_limit_minor", _BIG))
    op.add_column("rentals", sa.Column("excused_s", _BIG, nullable=False, server_default="0"))
    # A rental that is out keeps the terms under which it was picked up.
    op.execute(
        "UPDATE rentals SET excused_s = picked_up_at - starts_at "
        "WHERE status = 'confirmed' AND picked_up_at > starts_at"
    )
    _create(
        "vehicle_costs",
        "vehicle_id since",
        vehicle_id=_ID,
        since=_BIG,
        cluster_id=_ID,
        day_cost_minor=_BIG,
    )
    _create(
        "expenses",
        "id",
        id=_ID,
        cluster_id=_ID,
        vehicle_id=_ID,
        at=_BIG,
        day=_ID,
        amount_minor=_BIG,
        description=sa.Text,
    )
    _create(
        "needs",
        "cluster_id at",
        cluster_id=_ID,
        at=_BIG,
        household_ids=_IDS,
        alone=JSONB,
        shares=JSONB,
    )
    _create(
        "ride_corrections",
        "id",
        id=_ID,
        vehicle_id=_ID,
        lender_cluster_id=_ID,
        ride_cluster_id=_ID,
        starts_at=_BIG,
        ends_at=_BIG,
        household_ids=_IDS,
        aboard_s=JSONB,
        at=_BIG,
        times=sa.Integer,
    )
    _create("issuer", "id", id=_ID, details=JSONB)
    _create(
        "closed_periods",
        "first_day",
        first_day=_ID,
        last_day=_ID,
        closed_on=_ID,
        unbilled_minor=_BIG,
    )
    _create(
        "invoices",
        "id",
        id=_ID,
        renter_id=_ID,
        first_day=_ID,
        last_day=_ID,
        issued_on=_ID,
        currency=sa.Text,
        issuer=JSONB,
        lines=JSONB,
        total_minor=_BIG,
    )
    _create("payments", "id", id=_ID, renter_id=_ID, invoice_id=_ID, day=_ID, amount_minor=_BIG)
    for table, column in (
        ("expenses", "at"),
        ("invoices", "renter_id"),
        ("invoices", "first_day"),
        ("payments", "renter_id"),
    ):
        op.create_index(f"{table}_{column}_idx", table, [column])
