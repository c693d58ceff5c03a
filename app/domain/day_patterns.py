"""Telling which days have the same trips, without listing every trip of every day."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from datetime import tzinfo

from app.domain.absences import Demand
from app.domain.recurrence.occurrences import occurrences
from app.domain.spans import FixedSpan
from app.domain.times import DAY_S, to_datetime
from app.domain.trips import Trip


class DayPatterns:
    """The days from `start` to `end`. Trips that recur on the same days are followed as one."""

    def __init__(
        self, demand: Demand, spans: Sequence[FixedSpan], zone: tzinfo | None, start: int, end: int
    ) -> None:
        self._zone, recurring = zone, [each for each in demand.trips if each.recurrence]
        self._longest_s = max(
            (it.latest_arrival - it.earliest_departure for it in recurring), default=0
        )
        alike = {self._days_of(each): each for each in recurring}
        self._recurring: dict[int, set[str]] = defaultdict(set)
        for trip in alike.values():
            for each in occurrences(trip, zone, start - DAY_S, end + DAY_S):
                self._recurring[self._day(each.earliest_departure)].add(trip.id)
        self._periods = [
            *(
                (it.id, it.earliest_departure, it.latest_arrival)
                for it in demand.trips
                if not it.recurrence
            ),
            *((it.id, it.start, it.end + self._longest_s) for it in demand.absences),
            *((it.id, it.start, it.end) for it in spans),
        ]

    def _day(self, at: int) -> int:
        return to_datetime(at, self._zone).toordinal()

    def _days_of(self, trip: Trip) -> Hashable:
        """On a rule's last day, and in another time zone, the time of day matters too."""
        recurrence = trip.recurrence
        is_plain = (
            recurrence and "UNTIL" not in recurrence.rule.upper() and recurrence.zone == self._zone
        )
        return recurrence, self._day(
            trip.earliest_departure
        ) if is_plain else trip.earliest_departure

    def around(self, journey: Trip, since: int, until: int) -> Hashable:
        """Return a value that is the same for journeys that have the same around them."""
        today, opens = self._day(journey.earliest_departure), journey.earliest_departure
        days = range(self._day(since - self._longest_s), self._day(until) + 1)
        return (
            journey.id.rpartition("@")[0] or journey.id,
            frozenset((day - today, key) for day in days for key in self._recurring[day]),
            frozenset(
                (
                    key,
                    max(start, since - self._longest_s) - opens,
                    min(end, until + self._longest_s) - opens,
                )
                for key, start, end in self._periods
                if start < until and since <= end
            ),
        )
