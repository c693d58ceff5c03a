"""Vehicles' latest reports, and what has been announced of them."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "progress",
        sa.Column("vehicle_id", sa.Text(collation="C"), primary_key=True),
        sa.Column("at", sa.BigInteger(), nullable=False),
        sa.Column("lat", sa.Double(), nullable=False),
        sa.Column("lon", sa.Double(), nullable=False),
        sa.Column("done", postgresql.ARRAY(sa.Text()), nullable=False),
        sa.Column("confirms", sa.Boolean(), nullable=False),
        sa.Column("heard_at", sa.BigInteger(), nullable=False),
        sa.Column("saves", sa.BigInteger(), nullable=False),
    )
    op.create_table(
        "announcements",
        sa.Column("vehicle_id", sa.Text(collation="C"), primary_key=True),
        sa.Column("delays", postgresql.JSONB(), server_default="{}", nullable=False),
        sa.Column("silent", sa.Boolean(), server_default="false", nullable=False),
    )
