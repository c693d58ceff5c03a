"""The scheme's own settings."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    """Add room for the settings. The first process to start stores its own."""
    op.add_column(
        "scheme", sa.Column("settings", postgresql.JSONB(), server_default="{}", nullable=False)
    )
    op.add_column(
        "scheme", sa.Column("settings_version", sa.Integer(), server_default="0", nullable=False)
    )
