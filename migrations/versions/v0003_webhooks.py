"""Webhooks with their deliveries, and the sequence numbers of calendar events."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "webhooks",
        sa.Column("id", sa.Text(collation="C"), primary_key=True),
        sa.Column("url", sa.Text(), nullable=False),
        sa.Column("secret", sa.Text(), nullable=False),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.Column("disabled", sa.Boolean(), nullable=False),
        sa.Column("queued_until", sa.BigInteger(), nullable=False),
    )
    op.create_table(
        "webhook_deliveries",
        sa.Column(
            "webhook_id",
            sa.Text(collation="C"),
            sa.ForeignKey("webhooks.id", ondelete="CASCADE"),
            primary_key=True,
        ),
        sa.Column("event_id", sa.BigInteger(), primary_key=True, autoincrement=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("due_at", sa.BigInteger()),
        sa.Column("failures", sa.Integer(), server_default="0", nullable=False),
        sa.Column("attempts", postgresql.JSONB(), server_default="[]", nullable=False),
        sa.Column("changed_at", sa.BigInteger(), nullable=False, index=True),
    )
    op.create_index(
        "webhook_deliveries_webhook_id_due_at_event_id_idx",
        "webhook_deliveries",
        ["webhook_id", "due_at", "event_id"],
        postgresql_where=sa.text("due_at IS NOT NULL"),
    )
    op.create_index(
        "webhook_deliveries_webhook_id_status_idx",
        "webhook_deliveries",
        ["webhook_id", "status"],
        postgresql_where=sa.text("status <> 'delivered'"),
    )
    op.create_table(
        "calendar_sequences",
        sa.Column("uid", sa.Text(collation="C"), primary_key=True),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("sequence", sa.Integer(), nullable=False),
        sa.Column("ends_at", sa.BigInteger(), nullable=False, index=True),
    )
