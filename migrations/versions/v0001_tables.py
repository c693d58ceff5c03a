"""The first tables, and the job queue."""

import sqlalchemy as sa
from alembic import op
from procrastinate.schema import SchemaManager
from sqlalchemy.dialects import postgresql

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.execute("CREATE EXTENSION IF NOT EXISTS btree_gist")
    op.create_table(
        "clusters",
        sa.Column("id", sa.Text(collation="C"), autoincrement=False, nullable=False),
        sa.Column("input_version", sa.BigInteger(), nullable=False),
        sa.Column("plan_version", sa.BigInteger(), server_default="0", nullable=False),
        sa.Column("planned_input_version", sa.BigInteger(), nullable=True),
        sa.Column("planned_settings", sa.Text(), nullable=True),
        sa.Column("planned_at", sa.BigInteger(), nullable=True),
        sa.Column("recurring_until", sa.BigInteger(), nullable=True),
        sa.Column("sized_with", sa.Text(), nullable=True),
        sa.Column("summary", postgresql.JSONB(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("clusters_pkey")),
    )
    op.create_table(
        "events",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("at", sa.BigInteger(), nullable=False),
        sa.Column("data", postgresql.JSON(), nullable=False),
        sa.Column("renter_id", sa.Text(collation="C"), nullable=True),
        sa.Column("household_ids", postgresql.ARRAY(sa.Text()), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("events_pkey")),
    )
    op.create_index(
        op.f("events_household_ids_idx"),
        "events",
        ["household_ids"],
        unique=False,
        postgresql_using="gin",
        postgresql_where=sa.text("household_ids IS NOT NULL"),
    )
    op.create_index(
        op.f("events_renter_id_id_idx"),
        "events",
        ["renter_id", "id"],
        unique=False,
        postgresql_where=sa.text("renter_id IS NOT NULL"),
    )
    op.create_table(
        "households",
        sa.Column("id", sa.Text(collation="C"), autoincrement=False, nullable=False),
        sa.Column("home_lat", sa.Double(), nullable=False),
        sa.Column("home_lon", sa.Double(), nullable=False),
        sa.Column("members", sa.Integer(), nullable=True),
        sa.Column("vehicles_owned", sa.Integer(), nullable=True),
        sa.Column("given_cluster_id", sa.Text(collation="C"), nullable=True),
        sa.Column("cluster_id", sa.Text(collation="C"), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("households_pkey")),
    )
    op.create_index(op.f("households_cluster_id_idx"), "households", ["cluster_id"], unique=False)
    op.create_table(
        "keys",
        sa.Column("id", sa.Text(collation="C"), autoincrement=False, nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(collation="C"), nullable=True),
        sa.Column("label", sa.Text(), nullable=True),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.Column("revoked_at", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("keys_pkey")),
        sa.UniqueConstraint("digest", name=op.f("keys_digest_key")),
    )
    op.create_table(
        "plans",
        sa.Column("id", sa.Text(collation="C"), autoincrement=False, nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("request", postgresql.JSONB(), nullable=False),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.Column("finished_at", sa.BigInteger(), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column(
            "affected_rentals",
            postgresql.JSONB(),
            server_default="[]",
            nullable=False,
        ),
        sa.Column("stalls", sa.Integer(), server_default="0", nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("plans_pkey")),
    )
    op.create_index(op.f("plans_status_idx"), "plans", ["status"], unique=False)
    op.create_table(
        "receipts",
        sa.Column("id", sa.Text(collation="C"), autoincrement=False, nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("status", sa.Integer(), nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("receipts_pkey")),
    )
    op.create_index(op.f("receipts_created_at_idx"), "receipts", ["created_at"], unique=False)
    op.create_table(
        "rentals",
        sa.Column("id", sa.Text(collation="C"), autoincrement=False, nullable=False),
        sa.Column("origin_lat", sa.Double(), nullable=False),
        sa.Column("origin_lon", sa.Double(), nullable=False),
        sa.Column("destination_lat", sa.Double(), nullable=False),
        sa.Column("destination_lon", sa.Double(), nullable=False),
        sa.Column("earliest_departure", sa.BigInteger(), nullable=False),
        sa.Column("latest_arrival", sa.BigInteger(), nullable=False),
        sa.Column("passengers", sa.Integer(), nullable=False),
        sa.Column("duration_s", sa.BigInteger(), nullable=False),
        sa.Column("flexible", sa.Boolean(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("vehicle_id", sa.Text(collation="C"), nullable=False),
        sa.Column("cluster_id", sa.Text(collation="C"), nullable=False),
        sa.Column("starts_at", sa.BigInteger(), nullable=False),
        sa.Column("price_minor", sa.BigInteger(), nullable=False),
        sa.Column("currency", sa.Text(), nullable=False),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.Column("renter_id", sa.Text(collation="C"), nullable=True),
        sa.Column("due_at", sa.BigInteger(), nullable=True),
        sa.Column("picked_up_at", sa.BigInteger(), nullable=True),
        sa.Column("returned_at", sa.BigInteger(), nullable=True),
        sa.Column("at_risk", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("rentals_pkey")),
    )
    op.create_index(
        op.f("rentals_cluster_id_starts_at_idx"),
        "rentals",
        ["cluster_id", "starts_at"],
        unique=False,
    )
    op.create_index(
        op.f("rentals_due_at_idx"),
        "rentals",
        ["due_at"],
        unique=False,
        postgresql_where=sa.text("due_at IS NOT NULL"),
    )
    op.create_index(
        op.f("rentals_renter_id_id_idx"),
        "rentals",
        ["renter_id", "id"],
        unique=False,
        postgresql_where=sa.text("renter_id IS NOT NULL"),
    )
    op.create_table(
        "revisions",
        sa.Column("revision", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("token", sa.Text(), nullable=False),
        sa.Column("vehicle_ids", postgresql.ARRAY(sa.Text()), nullable=False),
        sa.PrimaryKeyConstraint("revision", name=op.f("revisions_pkey")),
    )
    op.create_table(
        "scheme",
        sa.Column("id", sa.Text(collation="C"), autoincrement=False, nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("token", sa.Text(), nullable=False),
        sa.Column("centre_lat", sa.Double(), nullable=True),
        sa.Column("centre_lon", sa.Double(), nullable=True),
        sa.Column("horizon", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("scheme_pkey")),
    )
    op.create_table(
        "tariffs",
        sa.Column("since", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("currency", sa.Text(), nullable=False),
        sa.Column("base_minor", sa.BigInteger(), nullable=False),
        sa.Column("per_hour_minor", sa.BigInteger(), nullable=False),
        sa.Column("per_km_minor", sa.BigInteger(), nullable=False),
        sa.Column("vehicle_day_cost_minor", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("since", name=op.f("tariffs_pkey")),
    )
    op.create_table(
        "vehicles",
        sa.Column("id", sa.Text(collation="C"), autoincrement=False, nullable=False),
        sa.Column("cluster_id", sa.Text(collation="C"), nullable=False),
        sa.Column("version", sa.BigInteger(), nullable=False),
        sa.Column("seats", sa.Integer(), nullable=False),
        sa.Column("base_lat", sa.Double(), nullable=False),
        sa.Column("base_lon", sa.Double(), nullable=False),
        sa.Column("place_lat", sa.Double(), nullable=False),
        sa.Column("place_lon", sa.Double(), nullable=False),
        sa.Column("since", sa.BigInteger(), nullable=False),
        sa.Column("horizon", sa.BigInteger(), nullable=False),
        sa.Column("owner_buffer_s", sa.Integer(), nullable=False),
        sa.Column("retired", sa.Boolean(), nullable=False),
        sa.Column("free_windows", postgresql.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("vehicles_pkey")),
    )
    op.create_index(op.f("vehicles_cluster_id_idx"), "vehicles", ["cluster_id"], unique=False)
    op.create_table(
        "commitments",
        sa.Column("id", sa.Text(collation="C"), autoincrement=False, nullable=False),
        sa.Column("vehicle_id", sa.Text(collation="C"), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("origin_lat", sa.Double(), nullable=False),
        sa.Column("origin_lon", sa.Double(), nullable=False),
        sa.Column("destination_lat", sa.Double(), nullable=False),
        sa.Column("destination_lon", sa.Double(), nullable=False),
        sa.Column("starts_at", sa.BigInteger(), nullable=False),
        sa.Column("ends_at", sa.BigInteger(), nullable=False),
        sa.Column("at_risk", sa.Boolean(), nullable=False),
        sa.Column("past", sa.Boolean(), nullable=False),
        sa.Column("ride_cluster_id", sa.Text(collation="C"), nullable=True),
        sa.Column("ride", postgresql.JSONB(), nullable=True),
        postgresql.ExcludeConstraint(
            (sa.text("hashtextextended(vehicle_id, 0)"), "="),
            (sa.text("int8range(starts_at, ends_at)"), "&&"),
            where=sa.text("NOT past AND NOT at_risk"),
            using="gist",
            name="commitments_never_overlap",
        ),
        sa.CheckConstraint("starts_at <= ends_at", name="commitments_end_after_start"),
        sa.ForeignKeyConstraint(
            ["vehicle_id"], ["vehicles.id"], name=op.f("commitments_vehicle_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("commitments_pkey")),
    )
    op.create_index(
        op.f("commitments_ride_cluster_id_ends_at_idx"),
        "commitments",
        ["ride_cluster_id", "ends_at"],
        unique=False,
        postgresql_where=sa.text("ride_cluster_id IS NOT NULL"),
    )
    op.create_index(
        op.f("commitments_vehicle_id_ends_at_idx"),
        "commitments",
        ["vehicle_id", "ends_at"],
        unique=False,
    )
    op.create_table(
        "ownership",
        sa.Column("cluster_id", sa.Text(collation="C"), autoincrement=False, nullable=False),
        sa.Column("since", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("fleet_size", sa.Integer(), nullable=False),
        sa.Column("household_ids", postgresql.ARRAY(sa.Text()), nullable=False),
        sa.ForeignKeyConstraint(
            ["cluster_id"], ["clusters.id"], name=op.f("ownership_cluster_id_fkey")
        ),
        sa.PrimaryKeyConstraint("cluster_id", "since", name=op.f("ownership_pkey")),
    )
    op.create_table(
        "plan_parts",
        sa.Column("plan_id", sa.Text(collation="C"), autoincrement=False, nullable=False),
        sa.Column("cluster_id", sa.Text(collation="C"), autoincrement=False, nullable=False),
        sa.Column("batch", sa.Integer(), nullable=False),
        sa.Column("linked", sa.Text(collation="C"), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("household_ids", postgresql.ARRAY(sa.Text()), nullable=True),
        sa.Column("proposal", postgresql.JSON(), nullable=True),
        sa.Column("outcome", postgresql.JSONB(), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["plan_id"], ["plans.id"], name=op.f("plan_parts_plan_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("plan_id", "cluster_id", name=op.f("plan_parts_pkey")),
    )
    op.create_index(
        op.f("plan_parts_plan_id_batch_idx"), "plan_parts", ["plan_id", "batch"], unique=False
    )
    op.create_table(
        "trips",
        sa.Column("id", sa.Text(collation="C"), autoincrement=False, nullable=False),
        sa.Column("household_id", sa.Text(collation="C"), nullable=False),
        sa.Column("origin_lat", sa.Double(), nullable=False),
        sa.Column("origin_lon", sa.Double(), nullable=False),
        sa.Column("destination_lat", sa.Double(), nullable=False),
        sa.Column("destination_lon", sa.Double(), nullable=False),
        sa.Column("earliest_departure", sa.BigInteger(), nullable=False),
        sa.Column("latest_arrival", sa.BigInteger(), nullable=False),
        sa.Column("passengers", sa.Integer(), nullable=False),
        sa.Column("person_id", sa.Text(), nullable=True),
        sa.Column("purpose", sa.Text(), nullable=True),
        sa.Column("essential", sa.Boolean(), nullable=False),
        sa.Column("shareable", sa.Boolean(), nullable=False),
        sa.Column("rrule", sa.Text(), nullable=True),
        sa.Column("rrule_zone", sa.Text(), nullable=True),
        sa.Column("except_dates", postgresql.ARRAY(sa.Text()), nullable=False),
        sa.Column("changed_at", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["household_id"],
            ["households.id"],
            name=op.f("trips_household_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("trips_pkey")),
    )
    op.create_index(op.f("trips_household_id_idx"), "trips", ["household_id"], unique=False)
    # Room on each page lets a vehicle's new version be written without touching its indexes.
    op.execute("ALTER TABLE vehicles SET (fillfactor = 80)")
    op.execute("INSERT INTO scheme (id, revision, token) VALUES (gen_random_uuid(), 0, '')")
    op.execute("INSERT INTO revisions (revision, token, vehicle_ids) VALUES (0, '', '{}')")
    # On the driver's own cursor, which takes many statements and leaves "%" alone.
    op.get_bind().connection.cursor().execute(SchemaManager.get_schema())
