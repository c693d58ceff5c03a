"""Guards that can be taken out of the database, to show that the fault run can fail."""

_NO_VERSION_CHECK = """
    DO $$ DECLARE
        guarded text := pg_get_functiondef('commit_changes'::regproc);
        guard text := 'OR seen.version IS DISTINCT FROM';
    BEGIN
        ASSERT strpos(guarded, guard) > 0, 'there is no version check to take away';
        EXECUTE replace(guarded, guard, 'OR false AND seen.version IS DISTINCT FROM');
    END $$
"""
_NO_CONSTRAINT = "ALTER TABLE commitments DROP CONSTRAINT commitments_never_overlap"

SCHEMA_CHANGES = {
    "version-check": [_NO_VERSION_CHECK],
    "version-check-and-constraint": [_NO_VERSION_CHECK, _NO_CONSTRAINT],
}
