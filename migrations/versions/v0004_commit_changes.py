"""Commits in one round trip: the function that makes them, and what it needs."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0004"
down_revision = "0003"

# `app/store/commit.py` describes the arguments. Each statement here sees all that was committed
# before it began. Locks are always taken in one order: households, vehicles by id, the scheme.
# Only early statements lock rows before that. The lock timeout is short enough that in a deadlock
# with one of those, it is the other commit that gives way.
_COMMIT_CHANGES = """
CREATE FUNCTION commit_changes(
    plan jsonb, batches text[],
    OUT lost integer[], OUT new_revision bigint, OUT token_before text,
    OUT waited_s double precision, OUT unlocked_s double precision
) LANGUAGE plpgsql SET jit = off SET enable_seqscan = off SET lock_timeout = '2s' AS $$
DECLARE
    read_revision bigint := plan->>'revision';
    lease_holder text := plan->'lease'->>'holder';
    all_parts integer[] := ARRAY(SELECT jsonb_array_elements_text(plan->'parts')::integer);
    wanted_ids text[] := ARRAY(SELECT jsonb_array_elements(plan->'vehicles')->>'id');
    moment double precision;
    leased_ids text[];
    changed_ids text[];
    marked_names text[];
    step record;
    batch text;
    expected bigint;
    affected bigint;
    early integer := 0;
BEGIN
    IF current_setting('synchronous_commit') IN ('off', 'local', 'remote_write') THEN
        PERFORM set_config('synchronous_commit', 'on', true);
    END IF;
    WHILE plan->'statements'->early->>'is_early' = 'true' LOOP
        EXECUTE plan->'statements'->early->>'sql' USING batches[early + 1];
        GET DIAGNOSTICS affected = ROW_COUNT;
        IF affected <> (plan->'statements'->early->>'count')::bigint THEN
            RAISE serialization_failure USING MESSAGE = 'cofleet will decide this again';
        END IF;
        early := early + 1;
    END LOOP;
    IF plan->>'first_lock' IS NOT NULL THEN
        PERFORM pg_advisory_xact_lock((plan->>'first_lock')::bigint);
    END IF;
    PERFORM FROM vehicles WHERE id = ANY(wanted_ids) ORDER BY id FOR NO KEY UPDATE;

    -- Find the parts that were decided on something that has changed since.
    moment := extract(epoch FROM clock_timestamp());
    leased_ids := ARRAY(
        SELECT vehicle_id FROM vehicle_leases
        WHERE vehicle_id = ANY(wanted_ids) AND until > moment
            AND holder IS DISTINCT FROM lease_holder
    );
    lost := ARRAY(
        SELECT part
        FROM jsonb_to_recordset(plan->'vehicles') AS seen(id text, version bigint, part integer)
        WHERE seen.id = ANY(leased_ids)
            OR seen.version IS DISTINCT FROM (SELECT version FROM vehicles WHERE id = seen.id)
        UNION
        SELECT part FROM jsonb_to_recordset(plan->'required') AS seen(name text, part integer)
        WHERE name IN (SELECT unnest(names) FROM revisions WHERE revision > read_revision)
    );
    IF moment > (plan->>'deadline')::double precision OR NOT EXISTS (
        SELECT FROM revisions WHERE revision = read_revision AND token = plan->>'token'
    ) THEN
        lost := all_parts;
    ELSIF lost <> '{}' THEN
        lost := lost || 0;
    END IF;
    IF lost <> '{}' AND early > 0 THEN
        RAISE serialization_failure USING MESSAGE = 'cofleet will decide this again';
    END IF;
    IF lost @> all_parts THEN
        IF lease_holder IS NOT NULL AND leased_ids = '{}' THEN
            INSERT INTO vehicle_leases (vehicle_id, holder, until)
            SELECT unnest(wanted_ids), lease_holder,
                moment + (plan->'lease'->>'seconds')::double precision
            ON CONFLICT (vehicle_id) DO UPDATE SET holder = excluded.holder, until = excluded.until;
        END IF;
        RETURN;
    END IF;
    IF lease_holder IS NOT NULL THEN
        DELETE FROM vehicle_leases WHERE holder = lease_holder;
    END IF;
    changed_ids := ARRAY(
        SELECT id
        FROM jsonb_to_recordset(plan->'vehicles') AS seen(id text, is_changed boolean, part integer)
        WHERE is_changed AND part <> ALL(lost)
    );
    marked_names := ARRAY(
        SELECT name FROM jsonb_to_recordset(plan->'marked') AS seen(name text, part integer)
        WHERE part <> ALL(lost)
    );

    -- The last step has no SQL. It takes the scheme's lock if that is needed and not yet held.
    FOR step IN
        SELECT * FROM ROWS FROM (
            jsonb_to_recordset((plan->'statements') || jsonb_build_object(
                'is_ordered', changed_ids <> '{}' OR marked_names <> '{}'
            )) AS (sql text, count bigint, is_ordered boolean, parts integer[])
        ) WITH ORDINALITY OFFSET early
    LOOP
        batch := batches[step.ordinality];
        expected := step.count;
        IF step.parts && lost THEN
            SELECT json_agg(value ORDER BY ordinality), count(*) INTO batch, affected
            FROM json_array_elements(batch::json) WITH ORDINALITY
            WHERE step.parts[ordinality] <> ALL(lost);
            CONTINUE WHEN affected = 0;
            expected := CASE WHEN expected IS NOT NULL THEN affected END;
        END IF;
        IF step.is_ordered AND waited_s IS NULL THEN
            moment := extract(epoch FROM clock_timestamp());
            SELECT token INTO token_before FROM scheme FOR UPDATE;
            waited_s := extract(epoch FROM clock_timestamp()) - moment;
            unlocked_s := extract(epoch FROM clock_timestamp() - statement_timestamp());
            -- Names have no locks of their own, so they are checked again now that nobody commits.
            IF EXISTS (
                SELECT FROM jsonb_to_recordset(plan->'required') AS seen(name text, part integer)
                WHERE part <> ALL(lost)
                    AND name IN (SELECT unnest(names) FROM revisions WHERE revision > read_revision)
            ) THEN
                RAISE serialization_failure USING MESSAGE = 'cofleet will decide this again';
            END IF;
        END IF;
        EXIT WHEN step.sql IS NULL;
        EXECUTE step.sql USING batch;
        GET DIAGNOSTICS affected = ROW_COUNT;
        IF affected <> expected THEN
            RAISE serialization_failure USING MESSAGE = 'cofleet will decide this again';
        END IF;
    END LOOP;

    IF changed_ids <> '{}' OR marked_names <> '{}' THEN
        UPDATE scheme SET revision = revision + 1, token = plan->>'new_token'
        RETURNING revision INTO new_revision;
        INSERT INTO revisions (revision, token, vehicle_ids, names)
        VALUES (new_revision, plan->>'new_token', changed_ids, marked_names);
    END IF;
END
$$
"""


def upgrade() -> None:
    """Add the function, with leases, the outbox, revisions' names and rentals' order."""
    names = postgresql.ARRAY(sa.Text())
    op.add_column("revisions", sa.Column("names", names, server_default="{}", nullable=False))
    op.create_table(
        "vehicle_leases",
        sa.Column("vehicle_id", sa.Text(collation="C"), autoincrement=False, nullable=False),
        sa.Column("holder", sa.Text(), nullable=False),
        sa.Column("until", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("vehicle_id", name=op.f("vehicle_leases_pkey")),
    )
    op.create_table(
        "outbox",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("events", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("outbox_pkey")),
    )
    # Existing rentals all get position 0, and so stay in order of id, ahead of new ones.
    op.execute("ALTER TABLE rentals ADD position bigint NOT NULL DEFAULT 0")
    op.execute("ALTER TABLE rentals ALTER position DROP DEFAULT")
    op.execute("ALTER TABLE rentals ALTER position ADD GENERATED BY DEFAULT AS IDENTITY")
    op.create_index(op.f("rentals_position_id_idx"), "rentals", ["position", "id"])
    op.drop_index(op.f("rentals_renter_id_id_idx"), "rentals")
    op.create_index(
        op.f("rentals_renter_id_position_id_idx"),
        "rentals",
        ["renter_id", "position", "id"],
        postgresql_where=sa.text("renter_id IS NOT NULL"),
    )
    # Each spares a scan of the whole scheme, for every step of a plan or trip of a household.
    op.create_index(op.f("trips_latest_arrival_idx"), "trips", ["latest_arrival"])
    op.create_index(
        op.f("vehicles_registered_idx"),
        "vehicles",
        ["registered"],
        postgresql_where=sa.text("registered"),
    )
    op.create_index(
        op.f("ownership_household_ids_idx"),
        "ownership",
        ["household_ids"],
        postgresql_using="gin",
        postgresql_with={"fastupdate": "off"},
    )
    op.execute(sa.DDL(_COMMIT_CHANGES))  # type: ignore[no-untyped-call]
