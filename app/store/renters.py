"""Changing the id under which a renter's rentals and waiting requests are kept."""

from app.store.bulk_write import Stage, Writes

_RENAME = """
    UPDATE {table} SET renter_id = given.new_id
    FROM json_to_recordset(%s::json) AS given(old_id text, new_id text)
    WHERE renter_id = given.old_id
"""


def rename(writes: Writes, old_id: str, new_id: str) -> None:
    """Give a renter's rentals and waiting requests another renter id. Events keep the old one."""
    rows = [{"old_id": old_id, "new_id": new_id}]
    # Under the scheme's lock, so that it finds the rows of every commit before this one.
    with writes.at(Stage.ORDERED):
        for table in ("waiting_requests", "rentals"):
            writes.add(_RENAME.format(table=table), rows, exact=False)
