"""The live schedule as JSON: plan.json's shape, and more."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Any, NotRequired

from typing_extensions import TypedDict

from app.api.schemas.fields import PlaceOut, place_out
from app.api.schemas.rentals import RentalOut, rental_out
from app.api.schemas.trips import StopOut, stop_out
from app.domain.commitments import Commitment
from app.domain.plans import ClusterPlan
from app.domain.times import to_iso
from app.domain.travel import Travel
from app.files.export.plan_json import cluster_json
from app.service.schedule.queries import ClusterSchedule, VehicleSchedule, empty_drives


class WindowOut(TypedDict):
    origin: PlaceOut
    destination: PlaceOut
    earliest_departure: str
    latest_arrival: str


class DriveOut(TypedDict):
    origin: PlaceOut
    destination: PlaceOut
    start: str
    end: str


class WithdrawalOut(TypedDict):
    id: str
    start: str
    end: str


class VehicleOut(TypedDict):
    id: str
    seats: int
    retired: bool
    stops: list[StopOut]
    rentals: list[RentalOut]
    free_windows: list[WindowOut]
    withdrawals: list[WithdrawalOut]
    empty_drives: NotRequired[list[DriveOut]]


class ShiftOut(TypedDict):
    trip_id: str
    shift_s: int


class ExplanationOut(TypedDict):
    summary: str
    clashing_trips: list[str]
    forcing_trips: list[str]
    shifts: list[ShiftOut]


class ClusterOut(TypedDict):
    id: str
    households: list[str]
    base: PlaceOut
    fleet_size: int
    lower_bound: int
    drive_s: int
    explanation: ExplanationOut
    stale: bool
    vehicles: list[VehicleOut]


class UnplannedOut(TypedDict):
    trip_id: str
    cluster_id: str
    reason: str


class ScheduleOut(TypedDict):
    clusters: list[ClusterOut]
    unplanned: list[UnplannedOut]


def withdrawal_out(withdrawal: Commitment, zone: tzinfo | None) -> WithdrawalOut:
    start, end = to_iso(withdrawal.start, zone), to_iso(withdrawal.end, zone)
    return {"id": withdrawal.id, "start": start, "end": end}


@dataclass(frozen=True)
class ScheduleView:
    """Shows what touches the period, and empty driving only if it is given drive times."""

    zone: tzinfo | None
    since: int | None
    until: int | None
    travel: Travel | None

    def schedule(self, clusters: list[ClusterSchedule]) -> ScheduleOut:
        return {
            "clusters": [self._cluster(each) for each in clusters],
            "unplanned": [
                {"trip_id": trip.trip_id, "cluster_id": summary.cluster.id, "reason": trip.reason}
                for summary, _, _ in clusters
                for trip in summary.unplanned
            ],
        }

    def _cluster(self, schedule: ClusterSchedule) -> Any:
        summary = schedule.summary
        plan = ClusterPlan(
            summary.cluster, (), summary.lower_bound, summary.drive_s, summary.explanation
        )
        return cluster_json(plan, self.zone) | {
            "fleet_size": summary.fleet_size,
            "stale": schedule.is_stale,
            "vehicles": [self._vehicle(each) for each in schedule.vehicles],
        }

    def _vehicle(self, schedule: VehicleSchedule) -> VehicleOut:
        vehicle, zone = schedule.vehicle, self.zone
        fixed = [each for each in vehicle.fixed if self._shows(each.start, each.end)]
        shown: VehicleOut = {
            "id": vehicle.id,
            "seats": vehicle.state.spec.seats,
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
                    "origin": place_out(origin),
                    "destination": place_out(destination),
                    "earliest_departure": to_iso(start, zone),
                    "latest_arrival": to_iso(end, zone),
                }
                for _, origin, destination, start, end in schedule.free_windows
                if self._shows(start, end)
            ],
            "withdrawals": [
                withdrawal_out(each, zone) for each in fixed if each.kind == "withdrawal"
            ],
        }
        if self.travel:
            shown["empty_drives"] = [
                {
                    "origin": place_out(origin),
                    "destination": place_out(destination),
                    "start": to_iso(start, zone),
                    "end": to_iso(end, zone),
                }
                for origin, destination, start, end in empty_drives(vehicle, self.travel)
                if self._shows(start, end)
            ]
        return shown

    def _shows(self, start: int, end: int) -> bool:
        return (self.since is None or end >= self.since) and (
            self.until is None or start < self.until
        )
