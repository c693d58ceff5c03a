"""What clusters spend besides the tariff's daily cost, and what households needed and rode."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from app.domain.statements import VehicleCost
from app.repositories.columns import record_of
from app.repositories.tables import Repository, among, between, if_given


class Expense(NamedTuple):
    """What was spent on a cluster, or on one of its vehicles. It counts at the time `at`."""

    id: str
    cluster_id: str
    vehicle_id: str | None
    at: int
    # The day on its receipt, in ISO 8601.
    day: str
    amount_minor: int
    description: str


class DayOfNeed(NamedTuple):
    """The vehicles that each household would have needed alone on a day, and its share."""

    cluster_id: str
    # The day's midnight.
    at: int
    household_ids: tuple[str, ...]
    alone: tuple[int, ...]
    # In millionths of a vehicle.
    shares: tuple[int, ...]


class TripLengths(NamedTuple):
    """The household, the time of the pick-up and the length of each trip of a cluster's day."""

    cluster_id: str
    # The day's midnight.
    at: int
    household_ids: tuple[str, ...]
    pickups: tuple[int, ...]
    metres: tuple[int, ...]


class Costs(Repository):
    """A method that takes a cluster's id reads with None for the whole scheme."""

    def expenses(self, cluster_id: str | None, period: tuple[int, int]) -> list[Expense]:
        """Return the expenses that count in a period, in order."""
        during = between(period[0], period[1] - 1)
        rows = self._find("expenses", "", "at id", cluster_id=if_given(cluster_id), at=during)
        return [record_of(Expense, row) for row in rows]

    def known_expenses(self, ids: Iterable[str]) -> dict[str, tuple[int, str]]:
        """Return the amount and day of those of these expenses that have been recorded."""
        rows = self._find("expenses", "id amount_minor day", id=among(ids))
        return {row.id: (row.amount_minor, row.day) for row in rows}

    def add_expenses(self, expenses: Iterable[Expense]) -> None:
        """Record expenses. It is a conflict if one has been recorded meanwhile."""
        self._writes.insert("expenses", [each._asdict() for each in expenses])

    def vehicle_costs(self) -> list[VehicleCost]:
        """Return the history of the vehicles' own daily costs, oldest first."""
        rows = self._find("vehicle_costs", order="since vehicle_id")
        return [record_of(VehicleCost, row) for row in rows]

    def set_vehicle_cost(self, cost: VehicleCost) -> None:
        """Store what a vehicle costs from some time on."""
        self._writes.upsert("vehicle_costs", [cost._asdict()])

    def follow_vehicle(self, vehicle_id: str, cluster_id: str | None, now: int) -> None:
        """Let a vehicle's own daily cost go with it to another cluster, or end with None."""
        last = self._first("vehicle_costs", order="-since", vehicle_id=vehicle_id)
        if last and last.day_cost_minor is not None:
            cost_minor = last.day_cost_minor if cluster_id else None
            since = max(now, last.since)
            self.set_vehicle_cost(VehicleCost(vehicle_id, since, cluster_id or "", cost_minor))

    def needs(self, cluster_id: str | None, period: tuple[int, int]) -> dict[str, list[DayOfNeed]]:
        """Return, by cluster, the days of a period whose needs have been stored."""
        found, during = defaultdict(list), between(period[0], period[1] - 1)
        for row in self._find("needs", "", "at", cluster_id=if_given(cluster_id), at=during):
            found[row.cluster_id].append(record_of(DayOfNeed, row))
        return found

    def add_needs(self, days: Iterable[DayOfNeed]) -> None:
        """Store days that are over. It is a conflict if one has been stored meanwhile."""
        self._writes.insert("needs", [each._asdict() for each in days])

    def trip_lengths(self, cluster_id: str | None, period: tuple[int, int]) -> list[TripLengths]:
        """Return the days of a period whose trips' lengths have been stored."""
        during = between(period[0], period[1] - 1)
        rows = self._find("trip_lengths", cluster_id=if_given(cluster_id), at=during)
        return [record_of(TripLengths, row) for row in rows]

    def add_trip_lengths(self, days: Iterable[TripLengths]) -> None:
        """Store days that are over. It is a conflict if one has been stored meanwhile."""
        self._writes.insert("trip_lengths", [each._asdict() for each in days])
