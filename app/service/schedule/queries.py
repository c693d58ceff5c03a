"""Reading the live schedule."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from app.domain.commitments import Commitment, Standing
from app.domain.places import Place
from app.domain.plans import Stop
from app.domain.refit import last_fixed
from app.domain.rentals import LIVE, Rental
from app.domain.travel import Travel
from app.domain.vehicles import Vehicle, set_off_at
from app.domain.windows import FreeWindow, free_windows
from app.repositories.clusters import PlanSummary
from app.service.context import AppContext
from app.service.errors import invalid


class VehicleSchedule(NamedTuple):
    """A vehicle with its live rentals and its free windows."""

    vehicle: Vehicle
    rentals: list[Rental]
    free_windows: list[FreeWindow]


class ClusterSchedule(NamedTuple):
    """A cluster's plan, and the schedules of its vehicles."""

    summary: PlanSummary
    is_stale: bool
    vehicles: list[VehicleSchedule]


class EmptyDrive(NamedTuple):
    """A drive with nobody aboard."""

    origin: Place
    destination: Place
    start: int
    end: int


class HouseholdStop(NamedTuple):
    """One of a household's pick-ups or drop-offs, and the vehicle that makes it."""

    stop: Stop
    vehicle_id: str
    standing: Standing

    @property
    def at_risk(self) -> bool:
        """Whether its ride is late or unserved."""
        return self.standing != "kept"


def live_schedule(context: AppContext, cluster_ids: Sequence[str] | None) -> list[ClusterSchedule]:
    """Return the schedules of these clusters, or of all.

    A retired vehicle is listed for as long as it still has something to do.
    """
    now = context.clock()
    with context.reading() as snapshot:
        states = snapshot.clusters.load(cluster_ids)
        if unknown := [each for each in cluster_ids or () if each not in states]:
            raise invalid("cluster", f"there is no cluster {unknown[0]!r}")
        serving = None if cluster_ids is None else snapshot.vehicles.ids_serving(cluster_ids)
        vehicles = [
            each
            for each in snapshot.vehicles.load(serving)
            if not each.state.retired
            or any(it.end > now for it in each.fixed if it.kind != "withdrawal")
        ]
        rented = {each.id: [it.id for it in each.commitments() if it.request] for each in vehicles}
        rentals = snapshot.rentals.load([it for ids in rented.values() for it in ids])
    fleets = defaultdict(list)
    for vehicle in vehicles:
        live = [rentals[each] for each in rented[vehicle.id] if rentals[each].status in LIVE]
        still_open = [each for each in free_windows(vehicle.timetable) if each.latest_arrival > now]
        fleets[vehicle.state.cluster_id].append(VehicleSchedule(vehicle, live, still_open))
    digest = context.settings.planning_digest
    return [
        ClusterSchedule(state.summary, state.is_stale(digest), fleets[state.id])
        for state in states.values()
        if state.summary and (state.planned_households or fleets[state.id])
    ]


def empty_drives(vehicle: Vehicle, travel: Travel) -> Iterator[EmptyDrive]:
    """List the vehicle's drives between its commitments. It sets off in time for its margin."""
    driven = [each for each in vehicle.with_visits() if each.will_be_driven]
    # A rental may outlast a withdrawal that began during it.
    previous = accumulate(
        driven,
        lambda last, each: each if each.end >= last.end else last,
        initial=last_fixed(vehicle.state, []),
    )
    links = list(zip(previous, driven, strict=False))
    travel.prefetch((before.destination, each.origin) for before, each in links)
    for before, each in links:
        if before.destination != each.origin and each.kind != "withdrawal":
            leg = before.destination, each.origin
            leaves = max(before.end, set_off_at(before.destination, each, vehicle.state, travel))
            yield EmptyDrive(
                before.destination,
                each.origin,
                leaves,
                min(each.start, travel.arrival(*leg, leaves)),
            )
        if each.kind == "reposition" and each.origin != each.destination:
            yield EmptyDrive(each.origin, each.destination, each.start, each.end)


def household_stops(context: AppContext, household_id: str, since: int) -> list[HouseholdStop]:
    """Return the household's stops in order of time, on whichever vehicles serve them."""
    with context.reading() as snapshot:
        cluster_ids = snapshot.clusters.ids_of_households([household_id])
        since = max(since, snapshot.households.added(household_id).at)
        rides = snapshot.vehicles.history(since, cluster_ids=cluster_ids)
    stops = [stop for vehicle_id, each in rides for stop in _own(household_id, vehicle_id, each)]
    return sorted(stops, key=lambda each: each.stop.at)


def _own(household_id: str, vehicle_id: str, commitment: Commitment) -> Iterator[HouseholdStop]:
    if ride := commitment.ride:
        for stop, owner in zip(ride.stops, ride.household_ids, strict=True):
            if owner == household_id:
                yield HouseholdStop(stop, vehicle_id, commitment.standing)
