"""Every vehicle, with the indexes over them."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from app.allocation.allocator import Allocator
from app.domain.commitments import Commitment
from app.domain.energy.plugs import Plugs
from app.domain.energy.state import EnergyState
from app.domain.places import Place, great_circles_m
from app.domain.vehicles import Vehicle
from app.schedule.stations import Stations


class Fleet(dict[str, Vehicle]):
    """The vehicles by id. Change it only with `load`, `put` and `remove`."""

    def __init__(self, allocator: Allocator) -> None:
        super().__init__()
        self.allocator = allocator
        # The vehicles that have changed since the backlog last looked.
        self.unseen_ids: set[str] = set()
        self._running: dict[str, set[str]] = defaultdict(set)
        # For each cluster, the vehicles that have any of its rides.
        self._serving: dict[str, set[str]] = defaultdict(set)
        # The clusters that have vehicles, and their bases. They are listed again after a change.
        self._bases: tuple[list[str], NDArray[np.float64]] | None = None
        self.stations, self.plugs = Stations(), Plugs()
        self.electric_ids: set[str] = set()
        # The timetables last checked for charge, when, and the result. A booking needs it again.
        self.last_charged: tuple[object, int, list[Vehicle] | None] | None = None

    def ids_of(self, cluster_id: str) -> list[str]:
        """Return the ids of the vehicles that a cluster has now, in order."""
        return sorted(self._running.get(cluster_id, ()))

    def ids_serving(self, cluster_id: str) -> list[str]:
        """Return the ids of the vehicles that have any of a cluster's rides, in order."""
        return sorted(self._serving.get(cluster_id, ()))

    def nearest_clusters(self, place: Place, count: int) -> list[str]:
        """Return the ids of the clusters whose bases are nearest to a place, the nearest first."""
        if self._bases is None:
            ids = sorted(key for key, own in self._running.items() if own)
            bases = [self[min(self._running[key])].state.base for key in ids]
            self._bases = ids, np.array(bases, float).reshape(-1, 2)
        ids, places = self._bases
        metres = great_circles_m(places, np.array(place))
        near = np.argpartition(metres, count)[:count] if len(ids) > count else range(len(ids))
        return [ids[at] for at in sorted(near, key=lambda at: (metres[at], at))]

    def use(self, stations: Stations) -> None:
        """Replace the chargers. It changes no vehicle's sessions."""
        self.stations, self.last_charged = stations, None

    def load(self, vehicles: Iterable[Vehicle]) -> None:
        """Replace all the vehicles with these."""
        for vehicle_id in list(self):
            self._forget(vehicle_id)
        for each in vehicles:
            self._note(each)
        self.allocator.load(each.timetable for each in self.values())

    def put(self, vehicle: Vehicle) -> None:
        """Add or replace a vehicle."""
        self._note(vehicle)
        self.allocator.put(vehicle.timetable)

    def remove(self, vehicle_id: str) -> None:
        """Drop a vehicle."""
        self._forget(vehicle_id)
        self.allocator.remove(vehicle_id)

    def _note(self, vehicle: Vehicle) -> None:
        state = vehicle.state
        old = self.get(state.id)
        if old is None or _home(old) != _home(vehicle):
            self._bases = None
        if old:
            self._running[old.state.cluster_id].discard(state.id)
        if not state.retired:
            self._running[state.cluster_id].add(state.id)
        if old is None or old.fixed is not vehicle.fixed:
            self._note_rides(state.id, old.fixed if old else (), vehicle.fixed)
        self[state.id] = vehicle
        self.unseen_ids.add(state.id)
        self._note_energy(state.id, vehicle.energy)

    def _note_rides(self, key: str, old: Iterable[Commitment], new: Iterable[Commitment]) -> None:
        for cluster_id in {each.ride.cluster_id for each in old if each.ride}:
            self._serving[cluster_id].discard(key)
        for cluster_id in {each.ride.cluster_id for each in new if each.ride}:
            self._serving[cluster_id].add(key)

    def _note_energy(self, vehicle_id: str, energy: EnergyState | None) -> None:
        self.last_charged = None
        if energy or vehicle_id in self.electric_ids:
            self.plugs.put(vehicle_id, energy.sessions if energy else ())
            (self.electric_ids.add if energy else self.electric_ids.discard)(vehicle_id)

    def _forget(self, vehicle_id: str) -> None:
        self._note_rides(vehicle_id, self[vehicle_id].fixed, ())
        self._running[self.pop(vehicle_id).state.cluster_id].discard(vehicle_id)
        self.unseen_ids.add(vehicle_id)
        self._bases = None
        self._note_energy(vehicle_id, None)


def _home(vehicle: Vehicle) -> tuple[str, Place, bool]:
    return vehicle.state.cluster_id, vehicle.state.base, vehicle.state.retired
