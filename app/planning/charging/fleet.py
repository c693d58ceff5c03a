"""A cluster's itineraries as work for batteries, and their sessions as part of the itineraries."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from app.domain.commitments import rides_in
from app.domain.energy.batteries import UNSTATED, Battery
from app.domain.energy.chargers import Charger, Chargers, base_charger
from app.domain.energy.charging import Chances, Charging
from app.domain.energy.plugs import Plugs
from app.domain.energy.sharing import share_plugs
from app.domain.energy.workloads import ChargingMap, Duty, Workload, ending_at, in_the_end
from app.domain.plans import ClusterProblem, Energy, Itinerary, Stop, VehicleStart
from app.domain.spans import FixedSpan
from app.domain.travel import Travel

Ride = tuple[Stop, ...]


class ElectricFleet:
    """The batteries and chargers of one cluster, under one set of terms.

    With no chargers given, the base has `plugs` plugs. With a `period_s`, every itinerary must be
    able to start again after that long. `keeps_margins` is as for `ChargingMap`.
    """

    def __init__(
        self,
        problem: ClusterProblem,
        energy: Energy,
        travel: Travel,
        period_s: int | None,
        keeps_margins: bool,
        plugs: int | None = None,
    ) -> None:
        self.problem, self.energy, self.travel, self.period_s = problem, energy, travel, period_s
        self.keeps_margins = keeps_margins
        self._stated = {each.id: each.battery for each in problem.vehicles or ()}
        self._starts = {it.vehicle_id: it for it in problem.live.vehicles} if problem.live else {}
        self.assumed: Charger | None = None
        if energy.chargers is None:
            kw = max(each.charge_kw for each in self.batteries() if each)
            cluster, enough = problem.cluster, len(problem.trips) + len(self._starts) + 1
            self.assumed = base_charger(cluster.id, cluster.base, kw, plugs or enough)
        chargers = Chargers([self.assumed] if self.assumed else energy.chargers or ())
        self.roads = ChargingMap(travel, chargers, keeps_margins)

    def battery(self, vehicle_id: str) -> Battery | None:
        """Return a vehicle's battery, or None if it has none."""
        return self.energy.rules.battery(self._stated.get(vehicle_id, UNSTATED))

    def batteries(self) -> list[Battery | None]:
        """Return the battery of each given vehicle, or else that of an invented one."""
        return [self.battery(each) for each in self._stated or [""]]

    def free_plugs(self) -> Plugs:
        """Return the plugs with none but other clusters' sessions."""
        plugs = Plugs(self.period_s)
        for number, sessions in enumerate(self.energy.taken):
            plugs.put(f"\0{number}", sessions)  # No vehicle has such an id.
        return plugs

    def start(self, vehicle_id: str) -> VehicleStart | None:
        """Return where and when a running cluster's vehicle is first free."""
        live = self.problem.live
        added = VehicleStart(vehicle_id, self.problem.cluster.base, live.now) if live else None
        return self._starts.get(vehicle_id, added)

    def workload(self, itinerary: Itinerary) -> Workload | None:
        """Return an itinerary's workload, or None if it has no battery or no stops.

        Unless the cluster is running, the vehicle sets out from the base or a charger, full.
        """
        problem, name = self.problem, itinerary.vehicle_id
        if not (itinerary.stops and (battery := self.battery(name))):
            return None
        cluster, start = problem.cluster, self.start(name)
        duties = []
        for each in in_turn(itinerary):
            if isinstance(each, FixedSpan):
                duty = Duty(each.origin, each.destination, each.start, each.end, each.km)
            else:
                end, km = each[-1].at + problem.rules.boarding_s, sum(self._legs_km(each))
                duty = Duty(each[0].place, each[-1].place, each[0].at, end, km)
            duties.append(duty)
        if start:
            kwh = start.charge * battery.kwh
            running = Workload(name, cluster.id, battery, start.place, start.ready_at, kwh, duties)
            return self.roads.ending_at_a_charger(running)
        first = duties[0].origin or cluster.base
        place = cluster.base if problem.from_base else first
        at = self.travel.latest_departure(place, first, duties[0].start)
        workload = Workload(name, cluster.id, battery, place, at, None, duties)
        if self.period_s:
            return ending_at(workload, place, at + self.period_s)
        if problem.from_base:
            return ending_at(workload._replace(kwh=battery.kwh), place, in_the_end(workload))
        approach_km = self.roads.km(self.roads.nearest(cluster.id, place), place)
        kwh = battery.kwh - approach_km * battery.kwh_per_km
        return self.roads.ending_at_a_charger(workload._replace(kwh=kwh))

    def chances(self, itinerary: Itinerary, plugs: Plugs) -> Chances | None:
        """Return an itinerary's chances to charge, or None if it needs none."""
        workload = self.workload(itinerary)
        return workload and Chances(workload, self.roads, plugs)

    def charged(self, itineraries: Sequence[Itinerary]) -> list[Itinerary] | None:
        """Return the itineraries with their sessions, or None if they do not all find enough."""
        workloads = [workload for each in itineraries if (workload := self.workload(each))]
        found = share_plugs(workloads, self.roads, self.free_plugs())
        if isinstance(found, Workload):
            return None
        return [self.with_charging(each, found.get(each.vehicle_id)) for each in itineraries]

    def with_charging(self, itinerary: Itinerary, charging: Charging | None) -> Itinerary:
        """Return an itinerary with its sessions, and with its charge at each stop."""
        battery = self.battery(itinerary.vehicle_id)
        if not (battery and charging):
            return replace(itinerary, charging=(), charges=() if battery else None)
        charges = [
            (kwh - km * battery.kwh_per_km) / battery.kwh
            for each, kwh in zip(in_turn(itinerary), charging.duty_kwh, strict=False)
            if not isinstance(each, FixedSpan)
            for km in accumulate(self._legs_km(each), initial=0.0)
        ]
        return replace(itinerary, charging=charging.sessions, charges=tuple(charges))

    def _legs_km(self, ride: Ride) -> list[float]:
        return [self.roads.km(one.place, other.place) for one, other in pairwise(ride)]


def in_turn(itinerary: Itinerary) -> list[Ride | FixedSpan]:
    """Return an itinerary's rides and spans, in order."""
    return sorted([*rides_in(itinerary.stops), *itinerary.spans], key=times_of)


def times_of(item: Ride | FixedSpan) -> tuple[int, int]:
    """Return when a span starts and ends, or when a ride has its first and last stops."""
    return (item.start, item.end) if isinstance(item, FixedSpan) else (item[0].at, item[-1].at)
