"""Absences, and the trips that households still want to make in a period."""

from collections.abc import Iterable
from datetime import tzinfo
from typing import NamedTuple

from app.domain.recurrence.occurrences import occurrences
from app.domain.trips import Trip


class Absence(NamedTuple):
    """A period in which a household makes none of its trips, or one person of it makes none."""

    id: str
    household_id: str
    start: int
    end: int
    person_id: str | None = None

    def covers(self, trip: Trip) -> bool:
        """Return whether it calls off a one-off trip: whether the trip's window opens during it."""
        return (
            trip.household_id == self.household_id
            and self.person_id in (None, trip.person_id)
            and self.start <= trip.earliest_departure < self.end
        )


class Demand(NamedTuple):
    """Some households' trips, one-off and recurring, with the absences that call some off."""

    trips: tuple[Trip, ...] = ()
    absences: tuple[Absence, ...] = ()

    def between(self, zone: tzinfo | None, start: int, end: int) -> list[Trip]:
        """Return the trips and occurrences whose time windows overlap [start, end)."""
        return self._at_home(
            it for trip in self.trips for it in occurrences(trip, zone, start, end)
        )

    def to_plan(self, zone: tzinfo | None, start: int, end: int) -> list[Trip]:
        """Return the occurrences in [start, end), and the one-off trips of any date."""
        return self._at_home(
            each
            for trip in self.trips
            for each in (occurrences(trip, zone, start, end) if trip.recurrence else [trip])
        )

    def _at_home(self, trips: Iterable[Trip]) -> list[Trip]:
        return [trip for trip in trips if not any(each.covers(trip) for each in self.absences)]
