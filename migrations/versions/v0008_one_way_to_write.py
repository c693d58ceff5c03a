"""One queue of jobs, a standing for each commitment, and a commit with fewer kinds of check."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

# `app/repositories/store.py` describes the arguments. Each statement here sees all that was
# committed before it began. Vehicles are locked first, by id, and the scheme last. A deadlock over
# other rows ends as a conflict.
_COMMIT_CHANGES = """
CREATE OR REPLACE FUNCTION commit_changes(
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
BEGIN
    IF current_setting('synchronous_commit') IN ('off', 'local', 'remote_write') THEN
        PERFORM set_config('synchronous_commit', 'on', true);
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
    IF moment > (plan->>'deadline')::float8 OR read_revision IS NOT NULL AND NOT EXISTS (
        SELECT FROM revisions WHERE revision = read_revision AND token = plan->>'token'
    ) THEN
        lost := all_parts;
    ELSIF lost <> '{}' THEN
        lost := lost || 0;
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
        ) WITH ORDINALITY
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
# A bundle of events was a list of objects, and is now a list of arrays.
_OUTBOX_TO_JOBS = """
INSERT INTO jobs (kind, key, due_at, holder, tries, data)
SELECT 'events', lpad(id::text, 20, '0'), 0, '', 0, (
    SELECT json_agg(json_build_array(
        it->'type', it->'at', it->'data', it->'renter_id',
        CASE WHEN json_typeof(it->'household_ids') = 'array' THEN it->'household_ids' ELSE '[]' END
    ) ORDER BY number)
    FROM json_array_elements(events::json) WITH ORDINALITY AS bundle(it, number)
) FROM outbox
"""
# Plan jobs say themselves which steps are left, so nothing in the old queue is needed.
_DROP_OLD_QUEUE = """
DO $$
DECLARE
    own oid := (SELECT oid FROM pg_namespace WHERE nspname = current_schema());
    dropping text;
BEGIN
    FOR dropping IN
        SELECT 'TABLE IF EXISTS ' || quote_ident(relname) FROM pg_class
        WHERE relnamespace = own AND relkind = 'r' AND starts_with(relname, 'procrastinate_')
        UNION ALL
        SELECT 'FUNCTION IF EXISTS ' || quote_ident(proname) FROM pg_proc
        WHERE pronamespace = own AND starts_with(proname, 'procrastinate_')
        UNION ALL
        SELECT 'TYPE IF EXISTS ' || quote_ident(typname) FROM pg_type
        WHERE typnamespace = own AND starts_with(typname, 'procrastinate_job_')
    LOOP
        EXECUTE 'DROP ' || dropping || ' CASCADE';
    END LOOP;
END
$$
"""
# What was at risk is late if its vehicle has come or is known to be coming, and else unserved.
_STANDINGS = (
    "ALTER TABLE commitments DROP CONSTRAINT commitments_never_overlap",
    "ALTER TABLE rentals ADD standing text NOT NULL DEFAULT 'kept'",
    "ALTER TABLE commitments ADD standing text NOT NULL DEFAULT 'kept'",
    "ALTER TABLE commitments ADD is_incident boolean NOT NULL DEFAULT false",
    """
    UPDATE rentals SET standing = CASE
        WHEN picked_up_at IS NOT NULL OR cause IN ('vehicle_late', 'late_return') THEN 'late'
        ELSE 'unserved'
    END WHERE at_risk
    """,
    """
    UPDATE commitments AS it SET standing = coalesce(
        (SELECT standing FROM rentals WHERE id = it.id AND at_risk), 'unserved'
    ) WHERE at_risk
    """,
    """
    UPDATE commitments SET is_incident = true
    WHERE (kind = 'reposition' AND starts_with(id, 'marker-'))
        OR (kind = 'withdrawal' AND starts_with(id, 'breakdown-'))
    """,
    "ALTER TABLE rentals DROP at_risk, ALTER standing DROP DEFAULT",
    "ALTER TABLE commitments DROP at_risk, ALTER standing DROP DEFAULT",
    "ALTER TABLE commitments ALTER past SET DEFAULT false",
    """
    ALTER TABLE commitments ADD CONSTRAINT commitments_never_overlap EXCLUDE USING gist (
        hashtextextended(vehicle_id, 0) WITH =, int8range(starts_at, ends_at) WITH &&
    ) WHERE (NOT past AND standing = 'kept')
    """,
    # A proposal holds commitments in their old form, so its cluster is solved again.
    "UPDATE plan_parts SET status = 'pending', proposal = NULL WHERE status = 'solved'",
)


def upgrade() -> None:
    """Replace the function, the outbox, the old queue and the `at_risk` columns."""
    op.create_table(
        "jobs",
        sa.Column("kind", sa.Text(collation="C"), autoincrement=False, nullable=False),
        sa.Column("key", sa.Text(collation="C"), autoincrement=False, nullable=False),
        sa.Column("due_at", sa.BigInteger(), nullable=False),
        sa.Column("holder", sa.Text(), nullable=False),
        sa.Column("tries", sa.Integer(), nullable=False),
        sa.Column("data", sa.JSON(), nullable=True),
        sa.PrimaryKeyConstraint("kind", "key", name=op.f("jobs_pkey")),
    )
    for statement in (_OUTBOX_TO_JOBS, _DROP_OLD_QUEUE, *_STANDINGS, _COMMIT_CHANGES):
        op.execute(sa.DDL(statement))  # type: ignore[no-untyped-call]
    op.drop_table("outbox")
    op.drop_column("plans", "stalls")
