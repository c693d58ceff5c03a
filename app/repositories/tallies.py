"""Counts that the board's report needs and that nothing else keeps. None of them names anyone."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import NamedTuple

from app.repositories.columns import record_of
from app.repositories.tables import Repository, between


class ReportedDay(NamedTuple):
    """What a vehicle's reports came to on a day: its odometer's metres, and its pick-ups."""

    # In ISO 8601.
    day: str
    vehicle_id: str
    metres: int
    pickups: int
    late_pickups: int


class Refusal(NamedTuple):
    """Why a request was refused, and the local hour that it asked for, as in "2030-04-10T08"."""

    hour: str
    reason: str


class Tallies(Repository):
    """Counts only ever grow, so writers need not read them, and never conflict."""

    def add_reported(self, parts: Iterable[ReportedDay]) -> None:
        """Add to vehicles' days."""
        sums: dict[tuple[str, str], list[int]] = {}
        for each in parts:
            before = sums.get(each[:2], [0, 0, 0])
            sums[each[:2]] = [old + new for old, new in zip(before, each[2:], strict=True)]
        rows = [ReportedDay(*key, *counts)._asdict() for key, counts in sorted(sums.items())]
        self._writes.increment("reported_days", rows)

    def reported(self, first_day: date, last_day: date) -> list[ReportedDay]:
        """Return the days on which vehicles reported a distance or a pick-up."""
        rows = self._find("reported_days", day=between(str(first_day), str(last_day)))
        return [record_of(ReportedDay, row) for row in rows]

    def add_refusals(self, counts: Mapping[Refusal, int]) -> None:
        """Add refusals. Their rows are taken in order, so that two writers cannot deadlock."""
        rows = [key._asdict() | {"count": count} for key, count in sorted(counts.items())]
        self._writes.increment("refusals", rows)

    def refusals(self, first_day: date, last_day: date) -> dict[Refusal, int]:
        """Count the refused requests for these days."""
        rows = self._find("refusals", hour=between(f"{first_day}T00", f"{last_day}T23"))
        return {Refusal(row.hour, row.reason): row.count for row in rows}
