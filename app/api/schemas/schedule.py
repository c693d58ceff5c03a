"""The live schedule as JSON: plan.json's shape, and more."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Any, NotRequired

from typing_extensions import TypedDict

from app.api.schemas.charging import (
    BatteryOut,
    SessionOut,
    battery_out,
    charges_at_stops,
    session_out,
)
from app.api.schemas.trips import StopOut, stop_out
from app.domain.charge_levels import stages_of
from app.domain.plans import ClusterPlan
from app.domain.times import to_iso
from app.domain.travel import Travel
from app.files.export.plan_json import cluster_json
from app.service.schedule.queries import ClusterSchedule, VehicleSchedule, empty_drives
from app.service.views import (
    PlaceOut,
    RentalOut,
    WithdrawalOut,
    place_out,
    rental_out,
    withdrawal_out,
)


class WindowOut(TypedDict):
    """A free window: the vehicle is free at `origin` from one time, and due at `destination` by
    another.
    """

    origin: PlaceOut
    destination: PlaceOut
    earliest_departure: str
    latest_arrival: str


class DriveOut(TypedDict):
    """A drive with nobody aboard."""

    origin: PlaceOut
    destination: PlaceOut
    start: str
    end: str


class VehicleOut(TypedDict):
    """A vehicle's schedule: its owners' stops, rentals, free windows and withdrawals.

    One with a `battery` also has its `charging`.
    """

    id: str
    seats: int
    features: list[str]
    label: str | None
    retired: bool
    stops: list[StopOut]
    rentals: list[RentalOut]
    free_windows: list[WindowOut]
    withdrawals: list[WithdrawalOut]
    empty_drives: NotRequired[list[DriveOut]]
    battery: NotRequired[BatteryOut]
    charging: NotRequired[list[SessionOut]]


class TripRiskOut(TypedDict):
    """The chance that a trip arrives late, and the chance that it would with its own vehicle."""

    trip_id: str
    late_chance: float
    unavoidable_chance: float


class PunctualityOut(TypedDict):
    """How punctual a cluster's plan was expected to be when it was made.

    A trip is late if it arrives after its latest arrival. Every share is a share of `trips`.
    `added_vehicles` of the fleet are there only for `on_time_target`.
    """

    traffic_sigma: float
    trips: int
    on_time_share: float
    late_share: float
    unavoidable_late_share: float
    late_share_with_one_more_vehicle: float
    on_time_target: float | None
    meets_target: bool | None
    added_vehicles: int
    riskiest_trips: list[TripRiskOut]


class ShiftOut(TypedDict):
    """Moving this trip's time window by `shift_s` (earlier if negative) would save a vehicle."""

    trip_id: str
    shift_s: int


class ExplanationOut(TypedDict):
    """Why a cluster needs as many vehicles as it has."""

    summary: str
    clashing_trips: list[str]
    forcing_trips: list[str]
    shifts: list[ShiftOut]
    lost_with_one_out: list[str]


class AdviceOut(TypedDict):
    """The proof of a cluster's advised fleet size: no fewer than `lower_bound` serve its trips."""

    lower_bound: int
    explanation: ExplanationOut


class ClusterOut(TypedDict):
    """A cluster's plan and vehicles. It is `stale` if its inputs changed after planning."""

    id: str
    households: list[str]
    base: PlaceOut
    fleet_size: int
    lower_bound: int
    advised_fleet_size: int
    advice: AdviceOut | None
    drive_s: int
    explanation: ExplanationOut
    stale: bool
    punctuality: PunctualityOut | None
    vehicles: list[VehicleOut]


class UnplannedOut(TypedDict):
    """A trip that no vehicle serves, and the reason."""

    trip_id: str
    cluster_id: str
    reason: str


class ScheduleOut(TypedDict):
    """The live schedule of each cluster, and the trips that could not be planned."""

    clusters: list[ClusterOut]
    unplanned: list[UnplannedOut]


@dataclass(frozen=True)
class ScheduleView:
    """Converts schedules to JSON, keeping what overlaps the period."""

    zone: tzinfo | None
    since: int | None
    until: int | None
    travel: Travel
    now: int
    with_empty_drives: bool

    def schedule(self, clusters: list[ClusterSchedule]) -> ScheduleOut:
        """Convert these clusters' schedules to JSON."""
        return {
            "clusters": [self._cluster(each) for each in clusters],
            "unplanned": [
                {
                    "trip_id": trip.trip_id,
                    "cluster_id": each.summary.cluster.id,
                    "reason": trip.reason,
                }
                for each in clusters
                for trip in each.summary.unplanned
            ],
        }

    def _cluster(self, schedule: ClusterSchedule) -> Any:
        summary = schedule.summary
        plan = ClusterPlan(
            cluster=summary.cluster,
            itineraries=(),
            punctuality=summary.punctuality,
            lower_bound=summary.lower_bound,
            drive_s=summary.drive_s,
            explanation=summary.explanation,
            advice=summary.advice,
        )
        return cluster_json(plan, self.zone) | {
            "fleet_size": summary.fleet_size,
            "advised_fleet_size": summary.advised.fleet_size,
            "stale": schedule.is_stale,
            "vehicles": [self._vehicle(each) for each in schedule.vehicles],
        }

    def _vehicle(self, schedule: VehicleSchedule) -> VehicleOut:
        vehicle, zone = schedule.vehicle, self.zone
        fixed = [each for each in vehicle.fixed if self._shows(each.start, each.end)]
        shown: VehicleOut = {
            "id": vehicle.id,
            "seats": vehicle.state.spec.seats,
            "features": sorted(vehicle.state.spec.features),
            "label": vehicle.state.label,
            "retired": vehicle.state.retired,
            "stops": [
                stop_out(stop, each.at_risk, zone)
                for each in fixed
                if each.ride
                for stop in each.ride.stops
            ],
            "rentals": [
                rental_out(each, zone)
                for each in schedule.rentals
                if self._shows(each.start, each.end)
            ],
            "free_windows": [
                {
                    "origin": place_out(each.origin),
                    "destination": place_out(each.destination),
                    "earliest_departure": to_iso(each.earliest_departure, zone),
                    "latest_arrival": to_iso(each.latest_arrival, zone),
                }
                for each in schedule.free_windows
                if self._shows(each.earliest_departure, each.latest_arrival)
            ],
            "withdrawals": [
                withdrawal_out(each, zone) for each in fixed if each.kind == "withdrawal"
            ],
        }
        if energy := vehicle.energy:
            stages = stages_of(vehicle, self.travel)
            in_period = [each for each in stages if self._shows(each.duty.start, each.duty.end)]
            shown["battery"] = battery_out(energy, stages, in_period, self.now, zone)
            sessions = (each for each in energy.sessions if self._shows(each.start, each.end))
            shown["charging"] = [session_out(each, zone) for each in sessions]
            charges = charges_at_stops(energy, stages, self.travel)
            stops = (stop for each in fixed if each.ride for stop in each.ride.stops)
            for stop, out in zip(stops, shown["stops"], strict=True):
                if stop in charges:
                    out["charge"] = charges[stop]
        if self.with_empty_drives:
            shown["empty_drives"] = [
                {
                    "origin": place_out(each.origin),
                    "destination": place_out(each.destination),
                    "start": to_iso(each.start, zone),
                    "end": to_iso(each.end, zone),
                }
                for each in empty_drives(vehicle, self.travel)
                if self._shows(each.start, each.end)
            ]
        return shown

    def _shows(self, start: int, end: int) -> bool:
        return (self.since is None or end >= self.since) and (
            self.until is None or start < self.until
        )
