"""A tariff's terms, rentals' charges, stand-in rides' owners, and the waiting list."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0005"
down_revision = "0004"

_ID = sa.Text(collation="C")
_TERMS = (
    "member_discount_percent",
    "cancellation_notice_s",
    "cancellation_fee_percent",
    "late_grace_s",
    "late_per_hour_minor",
    "stand_in_per_hour_minor",
    "cost_by_use_percent",
)


def upgrade() -> None:
    """Add the columns and the table. With every term at 0, earlier statements stay as they were."""
    for name in _TERMS:
        op.add_column(
            "tariffs", sa.Column(name, sa.BigInteger(), server_default="0", nullable=False)
        )
    _add_charges()
    _add_owners_of_rides()
    _add_waiting_list()


def _add_charges() -> None:
    op.add_column(
        "rentals", sa.Column("charges", postgresql.JSONB(), server_default="[]", nullable=False)
    )
    op.add_column(
        "rentals", sa.Column("is_posted", sa.Boolean(), server_default="false", nullable=False)
    )
    op.add_column("rentals", sa.Column("last_charge_at", sa.BigInteger()))
    op.create_index(
        "rentals_last_charge_at_idx",
        "rentals",
        ["last_charge_at"],
        postgresql_where=sa.text("last_charge_at IS NOT NULL"),
    )


def _add_owners_of_rides() -> None:
    op.add_column("commitments", sa.Column("lender_cluster_id", _ID))
    op.execute("""
        UPDATE commitments SET lender_cluster_id = vehicles.cluster_id FROM vehicles
        WHERE vehicles.id = commitments.vehicle_id AND ride_cluster_id <> vehicles.cluster_id
    """)
    op.create_index(
        "commitments_ends_at_idx",
        "commitments",
        ["ends_at"],
        postgresql_where=sa.text("lender_cluster_id IS NOT NULL"),
    )


def _add_waiting_list() -> None:
    places = [f"{end}_{axis}" for end in ("origin", "destination") for axis in ("lat", "lon")]
    times = ("earliest_departure", "latest_arrival", "duration_s", "created_at")
    op.create_table(
        "waiting_requests",
        sa.Column("id", _ID, nullable=False),
        *(sa.Column(name, sa.Double(), nullable=False) for name in places),
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in times),
        sa.Column("passengers", sa.Integer(), nullable=False),
        sa.Column("needs", postgresql.ARRAY(sa.Text()), server_default="{}", nullable=False),
        sa.Column("flexible", sa.Boolean(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("renter_id", _ID),
        sa.Column("rental_id", _ID),
        sa.PrimaryKeyConstraint("id", name="waiting_requests_pkey"),
    )
    op.create_index("waiting_requests_status_id_idx", "waiting_requests", ["status", "id"])
    op.create_index("waiting_requests_renter_id_id_idx", "waiting_requests", ["renter_id", "id"])
