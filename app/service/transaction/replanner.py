"""What the schedule needs of a unit of work in order to plan a cluster again."""

import weakref
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, tzinfo
from functools import lru_cache

from app.domain.absences import Demand
from app.domain.plans import ClusterPlan, ClusterProblem
from app.domain.recurrence.occurrences import occurrences
from app.domain.times import DAY_S, start_of_day, to_datetime
from app.domain.trips import Trip
from app.service.transaction.known_plans import KnownPlans
from app.service.transaction.transaction import Transaction


class Replanner:
    """Reads households' trips, and has problems solved."""

    def __init__(self, uow: Transaction, plans: KnownPlans) -> None:
        self.rules = uow.settings.rules
        # Whether a decision is made again for want of a plan. Otherwise it goes on without.
        self.may_wait = True
        # Weakly, so that a unit of work is freed as it ends, and waits for no garbage collection.
        self._uow: Transaction = weakref.proxy(uow)
        self._plans = plans
        self._stored: dict[str, Trip | None] = {}

    def expect(self, trips: Mapping[str, Trip | None]) -> None:
        """Go by these trips, which are about to be stored. One that is None is removed."""
        self._stored |= trips

    def trips(self, ids: Iterable[str]) -> dict[str, Trip]:
        """Return those of these trips and occurrences that exist, by id."""
        series = {key: key.rpartition("@")[0] for key in ids}
        if unread := {*series, *series.values()} - self._stored.keys():
            self._stored |= dict.fromkeys(unread)
            self._stored |= {each.id: each for each in self._uow.trips.find(ids=sorted(unread))}
        found = {}
        for key, series_id in series.items():
            own, recurring = self._stored[key], self._stored[series_id]
            if trip := own or (recurring and _occurrence(recurring, key, self._uow.zone)):
                found[key] = trip
        for household_id in sorted({each.household_id for each in found.values()}):
            self._uow.require_unchanged(f"trips:{household_id}")
        return found

    def days_ahead(self, cluster_id: str, since: int, until: int) -> dict[int, list[Trip]]:
        """Return a cluster's trips in a period that are yet to be planned, by their day's start."""
        uow, days = self._uow, defaultdict(list)
        state = uow.clusters.get(cluster_id)
        if not (state and state.recurring_until and until > state.recurring_until):
            return {}
        members, since = state.planned_households, max(since, state.recurring_until)
        for each in members:
            uow.require_unchanged(f"trips:{each}")
        trips = (each for each in uow.trips.find(household_ids=members) if each.essential)
        demand = Demand(tuple(trips), tuple(uow.households.absences(members)))
        for trip in demand.between(uow.zone, since, until):
            days[to_datetime(max(trip.earliest_departure, since), uow.zone).date()].append(trip)
        return {start_of_day(day, uow.zone): own for day, own in sorted(days.items())}

    def solve(self, problems: Sequence[ClusterProblem]) -> list[ClusterPlan | None]:
        """Return the checked plan of each problem, or None where there is none."""
        return self._plans.get(problems, self.may_wait) if problems else []


# A decision that poses a problem is made twice, and looks up the same days each time.
@lru_cache(maxsize=20_000)
def _occurrence(trip: Trip, key: str, zone: tzinfo | None) -> Trip | None:
    try:
        day = date.fromisoformat(key.rpartition("@")[2])
    except ValueError:
        return None
    zone = (trip.recurrence and trip.recurrence.zone) or zone
    start = start_of_day(day, zone)
    around = occurrences(trip, zone, start, start + DAY_S + DAY_S // 12)
    return next((each for each in around if each.id == key), None)
