"""The scheme's clock, which is that of its Postgres server."""

import time

from sqlalchemy import Engine

from app.store.postgres.database import autocommitting
from app.store.postgres.store import as_store_errors

_NOW = "SELECT extract(epoch FROM clock_timestamp())::float8"


class MachineClock:
    """This machine's own time."""

    # How far this machine's own clock is ahead of the scheme's, if that is another.
    skew_s: float | None = None

    def __call__(self) -> int:
        """Return the time in whole Unix seconds."""
        return int(time.time())

    def elapsed(self) -> float:
        """Return seconds that never go back, for measuring how long something takes."""
        return time.monotonic()

    def pause(self, seconds: float) -> None:
        """Wait."""
        time.sleep(seconds)

    def adjust(self) -> None:
        """Do nothing, since it follows no other clock."""


class DatabaseClock(MachineClock):
    """Tells Postgres's time without asking for it each time, whatever this machine's clock says."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._ahead_of_monotonic_s = time.time() - time.monotonic()
        self.adjust()

    def __call__(self) -> int:
        """Return the time in whole Unix seconds."""
        return int(time.monotonic() + self._ahead_of_monotonic_s)

    def adjust(self) -> None:
        """Ask for the time, and move only as far as the answer proves necessary.

        Postgres read its clock at some moment between question and answer. So a slow answer proves
        little, and cannot set the clock back.
        """
        with as_store_errors(), autocommitting(self._engine) as connection:
            asked = time.monotonic()
            told: float = connection.exec_driver_sql(_NOW).scalar_one()
        least, most = told - time.monotonic(), told - asked
        self._ahead_of_monotonic_s = min(max(self._ahead_of_monotonic_s, least), most)
        self.skew_s = time.time() - time.monotonic() - self._ahead_of_monotonic_s
