"""Guards that can be taken out of the database, to show that the fault run can fail."""

SCHEMA_CHANGES = {
    "locking": [
        "ALTER TABLE commitments DROP CONSTRAINT commitments_never_overlap",
        """
        DO $$ DECLARE
            guarded text := pg_get_functiondef('commit_changes'::regproc);
            guard text := 'OR seen.version IS DISTINCT FROM';
        BEGIN
            ASSERT strpos(guarded, guard) > 0, 'there is no version check to take away';
            EXECUTE replace(guarded, guard, 'OR false AND seen.version IS DISTINCT FROM');
        END $$
        """,
    ]
}
