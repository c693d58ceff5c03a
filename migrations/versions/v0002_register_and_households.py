"""The register of vehicles, needs and preferred times, saved places and absences."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0002"
down_revision = "0001"

_ID = sa.Text(collation="C")


def upgrade() -> None:
    """Add the columns and tables. Each default means what the earlier rows did."""
    for table, name in (("trips", "needs"), ("rentals", "needs"), ("vehicles", "features")):
        op.add_column(
            table, sa.Column(name, postgresql.ARRAY(sa.Text()), server_default="{}", nullable=False)
        )
    for name in ("preferred_departure", "preferred_arrival", "max_ride_s"):
        op.add_column("trips", sa.Column(name, sa.BigInteger()))
    for name in ("added_at", "added_after_event"):
        op.add_column(
            "households", sa.Column(name, sa.BigInteger(), server_default="0", nullable=False)
        )
    op.add_column("rentals", sa.Column("own_cluster_id", _ID))
    op.add_column("rentals", sa.Column("cause", sa.Text()))
    op.add_column(
        "plans",
        sa.Column("affected_trips", postgresql.JSONB(), server_default="[]", nullable=False),
    )
    op.add_column("vehicles", sa.Column("label", sa.Text()))
    op.add_column(
        "vehicles", sa.Column("registered", sa.Boolean(), server_default="false", nullable=False)
    )
    op.create_table(
        "places",
        sa.Column("household_id", _ID, nullable=False),
        sa.Column("name", _ID, nullable=False),
        sa.Column("lat", sa.Double(), nullable=False),
        sa.Column("lon", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("household_id", "name", name="places_pkey"),
        _of_household("places"),
    )
    op.create_table(
        "absences",
        sa.Column("id", _ID, nullable=False),
        sa.Column("household_id", _ID, nullable=False),
        sa.Column("person_id", sa.Text()),
        sa.Column("starts_at", sa.BigInteger(), nullable=False),
        sa.Column("ends_at", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="absences_pkey"),
        _of_household("absences"),
    )
    op.create_index("absences_household_id_idx", "absences", ["household_id"])


def _of_household(table: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(
        ["household_id"], ["households.id"], name=f"{table}_household_id_fkey", ondelete="CASCADE"
    )
