"""Telling each household how its trips stand after a new plan, if that is not how they stood.

A plan replaces rides whole, and is then fitted around withdrawals. The steps on the way are no
news, so their events give way to one for each trip that has changed in the end.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from app.domain.events import EventType
from app.service.transaction.consequences import pickup_data
from app.service.transaction.unit_of_work import UnitOfWork

_STEPS = "trip.moved", "trip.at_risk", "trip.recovered"
# A trip's id, and its household's.
_Key = tuple[str, str]


class _Pickup(NamedTuple):
    at: int
    vehicle_id: str
    at_risk: bool


class TripChanges:
    """Notes where some clusters' trips stand. Make it before their plans are applied."""

    def __init__(self, uow: UnitOfWork, cluster_ids: Collection[str]) -> None:
        self._uow, self._cluster_ids, self._first = uow, cluster_ids, len(uow.events)
        self._before = self._pickups()

    def tell(self, were_unplanned: Collection[str]) -> None:
        """Replace the events since then. A trip that has a vehicle at last is news too."""
        if not (self._before or were_unplanned):
            return
        uow, after = self._uow, self._pickups()
        known = self._known(after)
        known_ids, events = {trip_id for trip_id, _ in known}, uow.events[self._first :]
        steps = {(it.type, it.data["trip_id"]): it for it in events if it.type in _STEPS}
        uow.events[self._first :] = (
            it for it in events if it.type not in _STEPS or it.data["trip_id"] not in known_ids
        )
        for key, new in after.items():
            trip_id, old = key[0], self._before[key] if key in known else None
            has_moved = ("trip.moved", trip_id) in steps
            if old is None:
                if trip_id in were_unplanned and not (new.at_risk or has_moved):
                    self._emit("trip.recovered", key, new, new)
            elif new.at_risk:
                if not old.at_risk and (flagged := steps.get(("trip.at_risk", trip_id))):
                    uow.events.append(flagged)
            elif old.at_risk and old.at == new.at and not has_moved:
                self._emit("trip.recovered", key, old, new)
            elif old != new:
                self._emit("trip.moved", key, old, new)

    def _known(self, after: Mapping[_Key, _Pickup]) -> set[_Key]:
        """Return the trips that had a pick-up, less those that have been edited to rule it out."""
        had = {key: self._before[key].at for key in after if key in self._before}
        trips = self._uow.planner.trips(key[0] for key, at in had.items() if at != after[key].at)
        return {
            key
            for key, at in had.items()
            if (it := trips.get(key[0])) is None or it.earliest_departure <= at <= it.latest_arrival
        }

    def _emit(self, event: EventType, key: _Key, old: _Pickup, new: _Pickup) -> None:
        uow, (trip_id, household_id) = self._uow, key
        data = pickup_data(uow, trip_id, new.vehicle_id, new.at, old.at)
        uow.emit(event, data, household_ids=[household_id])

    def _pickups(self) -> dict[_Key, _Pickup]:
        """Return the last pick-up of each trip that is not over."""
        return {key: pickup for pickup, key in sorted(self._all_pickups())}

    def _all_pickups(self) -> Iterable[tuple[_Pickup, _Key]]:
        fleet, now = self._uow.fleet, self._uow.now
        for cluster_id in self._cluster_ids:
            for vehicle_id in fleet.ids_serving(cluster_id):
                for each in fleet[vehicle_id].fixed:
                    if (ride := each.ride) and ride.cluster_id == cluster_id and each.end > now:
                        yield from (
                            (_Pickup(stop.at, vehicle_id, each.at_risk), (stop.trip_id, whose))
                            for stop, whose in zip(ride.stops, ride.household_ids, strict=True)
                            if stop.kind == "pickup"
                        )
