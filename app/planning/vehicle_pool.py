"""The vehicles that a plan may use."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, islice

from app.domain.plans import ClusterProblem, RegisteredVehicle, VehicleStart
from app.planning.instance import ANYWHERE, NO_LIMIT, VEHICLE_COST, Routes, VehicleSlot
from app.planning.needs import NeedBits
from app.planning.network import Roads
from app.planning.spans import span_trips

# A little dearer, so that an existing vehicle is put to work before one is added.
_ADDED_COST = VEHICLE_COST * 9 // 8


@dataclass(frozen=True, slots=True)
class VehiclePool:
    """The vehicles that a cluster has, and the kind that it may add, up to `limit` in all.

    The existing vehicles hold the first slots. Any later slot holds a copy of `spare`. No vehicle
    is given up while another is added: nobody buys one and sells one over a clash.
    """

    existing: Mapping[int, VehicleSlot] = field(default_factory=dict)
    spare: VehicleSlot | None = VehicleSlot(cost=VEHICLE_COST)  # noqa: RUF009
    limit: int = NO_LIMIT
    # If the vehicles are registered ones: what their features stand for.
    need_bits: NeedBits | None = None

    @classmethod
    def of(cls, problem: ClusterProblem, roads: Roads) -> "VehiclePool":
        """Return the pool that a cluster's problem allows."""
        if problem.vehicles is not None:
            return cls._registered(problem, problem.vehicles, roads)
        limit = NO_LIMIT if problem.max_vehicles is None else min(problem.max_vehicles, NO_LIMIT)
        base, live = roads.number[problem.cluster.base], problem.live
        if live is None:
            spare = VehicleSlot(place=base if problem.from_base else ANYWHERE, cost=VEHICLE_COST)
            return cls({}, spare, limit)
        free_flow_time = roads.traffic.free_flow_time
        cost, kept = (VEHICLE_COST, False) if live.may_shrink else (0, True)
        existing = {
            slot: VehicleSlot(
                place=roads.number[each.place],
                ready_at=each.ready_at,
                ready_free_flow=free_flow_time(each.ready_at),
                cost=cost,
                kept=kept,
            )
            for slot, each in enumerate(live.vehicles)
        }
        if live.may_grow:
            spare = VehicleSlot(
                place=base,
                ready_at=live.now,
                ready_free_flow=free_flow_time(live.now),
                cost=_ADDED_COST,
            )
            return cls(existing, spare, limit)
        return cls(existing, None, min(limit, len(existing)))

    @classmethod
    def _registered(
        cls, problem: ClusterProblem, vehicles: Sequence[RegisteredVehicle], roads: Roads
    ) -> "VehiclePool":
        base, live = problem.cluster.base, problem.live
        starts = {each.vehicle_id: each for each in live.vehicles} if live else {}
        need_bits, existing = NeedBits(vehicles, [*problem.trips, *span_trips(problem)]), {}
        for slot, each in enumerate(vehicles):
            vehicle = VehicleSlot(kept=True, seats=each.seats, features=need_bits.of_vehicle(slot))
            if live:
                start = starts.get(each.id) or VehicleStart(each.id, base, live.now)
                vehicle = vehicle._replace(
                    place=roads.number[start.place],
                    ready_at=start.ready_at,
                    ready_free_flow=roads.traffic.free_flow_time(start.ready_at),
                )
            elif problem.from_base:
                vehicle = vehicle._replace(place=roads.number[base])
            existing[slot] = vehicle
        return cls(existing, None, len(existing), need_bits)

    @property
    def kinds(self) -> list[VehicleSlot]:
        """The existing vehicles, and one spare if any may be added."""
        return [*self.existing.values(), *([self.spare] if self.spare else [])]

    @property
    def kept(self) -> set[int]:
        """The slots of the vehicles that stay in the fleet even if they are idle."""
        return {slot for slot, vehicle in self.existing.items() if vehicle.kept}

    def later(self) -> "VehiclePool":
        """Return the pool for after a quiet time, when a vehicle's start no longer matters."""
        if self.need_bits is None:
            return VehiclePool(limit=self.limit)
        free = {
            slot: vehicle.waiting_at(ANYWHERE)._replace(kept=True)
            for slot, vehicle in self.existing.items()
        }
        return replace(self, existing=free)

    def for_size(self, size: int) -> "VehiclePool":
        """Return the pool for a fleet of this size: the existing vehicles, or those and more."""
        if not self.existing:
            return self
        if size <= len(self.existing):
            return replace(self, spare=None)
        kept = {slot: vehicle._replace(kept=True) for slot, vehicle in self.existing.items()}
        return replace(self, existing=kept)

    def fleet(self, routes: Routes) -> set[int]:
        """Return the slots of the fleet that drives these routes, idle vehicles included."""
        grows = not routes.keys() <= self.existing.keys()
        return {*routes, *(self.existing if grows else self.kept)}

    def fleet_size(self, routes: Routes) -> int:
        """Count the fleet that drives these routes, idle vehicles included."""
        return len(self.fleet(routes))

    def vehicles(self, slots: Iterable[int] = (), spares: int = 0) -> dict[int, VehicleSlot]:
        """Return by slot the existing vehicles, those in these slots, and some more spare ones."""
        vehicles = dict(self.existing)
        if self.spare:
            added = set(slots) - vehicles.keys()
            free = (slot for slot in count(len(vehicles)) if slot not in added)
            vehicles |= dict.fromkeys(sorted([*added, *islice(free, spares)]), self.spare)
        return vehicles

    def cut_to(self, routes: Routes, size: int) -> Routes:
        """Drop the shortest routes, those of added vehicles first, to leave a fleet of `size`."""
        pool = self.for_size(size)
        kept = pool.kept
        others = sorted(
            (routes.keys() & pool.vehicles(routes)) - kept,
            key=lambda slot: (-len(routes[slot]), slot),
        )
        staying = kept.union(others[: max(size - len(kept), 0)])
        return {slot: route for slot, route in routes.items() if slot in staying}


def vehicle_ids(problem: ClusterProblem, slots: int) -> list[str]:
    """Return the vehicle id of each slot. An added vehicle takes the lowest unused number."""
    if problem.vehicles is not None:
        return [each.id for each in problem.vehicles]
    existing = [each.vehicle_id for each in problem.live.vehicles] if problem.live else []
    numbered = (f"{problem.cluster.id}-{number}" for number in count(1))
    unused = (vehicle_id for vehicle_id in numbered if vehicle_id not in existing)
    return [*existing, *islice(unused, max(slots - len(existing), 0))]
