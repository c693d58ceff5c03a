"""Batteries, chargers, and the distance of a rental."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    identifier = sa.Text(collation="C")
    op.create_table(
        "chargers",
        sa.Column("id", identifier, primary_key=True),
        sa.Column("lat", sa.Double, nullable=False),
        sa.Column("lon", sa.Double, nullable=False),
        sa.Column("kw", sa.Double, nullable=False),
        sa.Column("plugs", sa.Integer, nullable=False),
        sa.Column("cluster_id", identifier),
        sa.Column("out_of_order", sa.Boolean, nullable=False),
    )
    op.add_column("scheme", sa.Column("chargers_token", sa.Text, nullable=False, server_default=""))
    for name in ("battery_kwh", "kwh_per_km", "charge_kw"):
        op.add_column("vehicles", sa.Column(name, sa.Double))
    op.add_column("vehicles", sa.Column("energy", sa.JSON))
    for table in ("rentals", "waiting_requests"):
        op.add_column(table, sa.Column("distance_km", sa.Double))
