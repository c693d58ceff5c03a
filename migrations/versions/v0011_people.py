"""People with their sessions and messages, the audit trail, fair use, and dated memberships."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"

_ID = sa.Text(collation="C")


def _required(name: str, kind: Any, *extras: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, *extras, nullable=False)


def _create(table: str, *columns: sa.Column[Any], indexed: str = "") -> None:
    """Create a table whose first column is its key."""
    key = sa.PrimaryKeyConstraint(columns[0].name, name=f"{table}_pkey")
    op.create_table(table, *columns, key)
    for name in indexed.split():
        op.create_index(f"{table}_{name}_idx", table, [name])


def _owned_by(table: str, name: str, owner: str) -> sa.Column[Any]:
    link = sa.ForeignKey(f"{owner}.id", name=f"{table}_{name}_fkey", ondelete="CASCADE")
    return _required(name, _ID, link)


def upgrade() -> None:
    op.add_column("keys", sa.Column("person_id", _ID))
    op.add_column("keys", sa.Column("expires_at", sa.BigInteger))
    op.add_column("keys", sa.Column("parent_id", _ID))
    op.create_index("keys_person_id_idx", "keys", ["person_id"])
    _create(
        "people",
        _required("id", _ID),
        _required("email", _ID),
        _required("name", sa.Text),
        _required("role", sa.Text),
        sa.Column("subject", _ID),
        _required("is_approved", sa.Boolean),
        _required("created_at", sa.BigInteger),
        _required("after_event", sa.BigInteger),
        _required("muted", sa.ARRAY(sa.Text)),
        indexed="subject",
    )
    op.create_unique_constraint("people_email_key", "people", ["email"])
    _create(
        "devices",
        _required("id", _ID),
        _owned_by("devices", "person_id", "people"),
        *(_required(name, sa.Text) for name in ("endpoint", "p256dh", "auth")),
        _required("key_id", _ID),
        indexed="person_id",
    )
    _create(
        "messages",
        _required("id", _ID),
        _owned_by("messages", "person_id", "people"),
        _required("channel", _ID),
        *(_required(name, sa.Text) for name in ("kind", "subject", "body", "link")),
        _required("created_at", sa.BigInteger),
        sa.Column("due_at", sa.BigInteger),
        _required("failures", sa.Integer),
        sa.Column("error", sa.Text),
        indexed="person_id",
    )
    _create("facts", _required("name", _ID), _required("value", sa.Text))
    _create(
        "audit_trail",
        _required("id", sa.BigInteger, sa.Identity()),
        _required("at", sa.BigInteger),
        *(_required(name, sa.Text) for name in ("role", "key_id", "action", "path")),
        *(sa.Column(name, _ID) for name in ("subject", "person_id", "created_id", "answer_id")),
    )
    _create(
        "fair_use",
        _required("cluster_id", _ID),
        sa.Column("max_vehicles", sa.Integer),
        sa.Column("max_reserved_s", sa.BigInteger),
        _required("cancellation_notice_s", sa.BigInteger),
        _required("cancellation_fee_minor", sa.BigInteger),
        _required("late_grace_s", sa.BigInteger),
        _required("late_per_hour_minor", sa.BigInteger),
    )
    _create(
        "membership_changes",
        _required("id", _ID),
        _owned_by("membership_changes", "household_id", "households"),
        sa.Column("cluster_id", _ID),
        _required("due_at", sa.BigInteger),
        _required("overrides_size", sa.Boolean),
        sa.Column("error", sa.Text),
    )
