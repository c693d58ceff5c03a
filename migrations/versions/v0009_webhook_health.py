"""Webhooks' health, event types and former secrets; calendars' stamps; the workers' heartbeat."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("webhooks", sa.Column("event_types", sa.ARRAY(sa.Text)))
    op.add_column("webhooks", sa.Column("failing_since", sa.BigInteger))
    op.add_column("webhooks", sa.Column("former_secret", sa.Text))
    for table, name in (
        ("webhooks", "paused_until"),
        ("webhooks", "former_secret_until"),
        ("calendar_sequences", "changed_at"),
    ):
        op.add_column(table, sa.Column(name, sa.BigInteger, nullable=False, server_default="0"))
    op.execute("UPDATE calendar_sequences SET changed_at = extract(epoch FROM now())")
    op.add_column("calendar_sequences", sa.Column("scheme_id", sa.Text))
    op.add_column(
        "trips", sa.Column("changed_by_member", sa.Boolean, nullable=False, server_default="false")
    )
    op.create_table(
        "heartbeats",
        sa.Column("id", sa.Text(collation="C"), nullable=False),
        sa.Column("at", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("id", name="heartbeats_pkey"),
    )
