"""The scheme's clock, which is that of its Postgres server."""

import time

from sqlalchemy import Connection

_NOW = "SELECT extract(epoch FROM clock_timestamp())::float8"


class DatabaseClock:
    """Tells Postgres's time without asking for it each time, whatever this machine's clock says."""

    def __init__(self, connection: Connection) -> None:
        self._ahead_of_monotonic_s = time.time() - time.monotonic()
        self.adjust(connection)

    def __call__(self) -> int:
        """Return the time in whole Unix seconds."""
        return int(time.monotonic() + self._ahead_of_monotonic_s)

    @property
    def skew_s(self) -> float:
        """How far this machine's own clock is ahead of it."""
        return time.time() - time.monotonic() - self._ahead_of_monotonic_s

    def adjust(self, connection: Connection) -> None:
        """Ask for the time, and move only as far as the answer proves necessary.

        Postgres read its clock at some moment between question and answer. So a slow answer proves
        little, and cannot set the clock back.
        """
        asked = time.monotonic()
        told: float = connection.exec_driver_sql(_NOW).scalar_one()
        least, most = told - time.monotonic(), told - asked
        self._ahead_of_monotonic_s = min(max(self._ahead_of_monotonic_s, least), most)
