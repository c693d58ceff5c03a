"""An API process with a guard taken away, to show that the fault run can fail."""

import socket
import sys

from sqlalchemy import text

from app.store import scheme, vehicles

SCHEMA_CHANGES = {
    "locking": [
        "ALTER TABLE commitments DROP CONSTRAINT commitments_never_overlap",
        "ALTER TABLE revisions DROP CONSTRAINT revisions_pkey",
    ]
}


def _without_locking():
    """No lock and no version check, and by `SCHEMA_CHANGES` no constraint behind them."""
    scheme._LOCK = text(_less(scheme._LOCK.text, "FOR UPDATE"))
    vehicles._UPDATE = _less(vehicles._UPDATE, "AND vehicles.version = new.version_read")


def _less(statement, guard):
    if guard not in statement:
        raise LookupError(f"there is no {guard!r} to take away")
    return statement.replace(guard, "")


GUARDS = {"locking": _without_locking}

if __name__ == "__main__":
    from app.api.process import serve_on

    GUARDS[sys.argv[1]]()
    serve_on(socket.socket(fileno=int(sys.argv[2])))
