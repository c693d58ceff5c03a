"""The bodies of the dispatch endpoints."""

from datetime import tzinfo
from typing import NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from app.api.schemas.fields import Name, PlaceIn, Time
from app.domain.dispatch.outlook import Progress
from app.domain.dispatch.tasks import TaskKind
from app.domain.times import to_iso
from app.service.dispatch.arrivals import Arrival
from app.service.dispatch.tracking import Tracking


class NewReport(PlaceIn):
    """Where a vehicle was at the time `at`, and what had happened to it by then."""

    at: Time
    done: Name | None = Field(None, description="The id of a task that it has done.")
    broken_down: bool = Field(False, description="It cannot go on, and is to be withdrawn.")
    charge: float | None = Field(None, ge=0, le=1, description="The share of its battery left.")
    odometer_km: float | None = Field(
        None, ge=0, le=1e8, description="All that it has ever driven."
    )


class ReportReceipt(TypedDict):
    """The version of the vehicle's tasks. If it is new to the vehicle, they have changed."""

    version: int


class TaskOut(TypedDict):
    """A place to be at by the time `at`, and when to set off for it.

    For a `charge`, the vehicle draws `kw` at `charger_id`, and is done at the time `until`.
    """

    id: str
    kind: TaskKind
    lat: float
    lon: float
    leave_at: str
    at: str
    at_risk: bool
    charger_id: NotRequired[str]
    until: NotRequired[str]
    kw: NotRequired[float]


class TasksOut(TypedDict):
    """What a vehicle has left to do, in order. `version` rises whenever its schedule changes."""

    version: int
    tasks: list[TaskOut]


class SightingOut(TypedDict):
    """Where a vehicle was at its latest report."""

    lat: float
    lon: float
    at: str


class PositionOut(SightingOut):
    """A vehicle's latest position, and whether it needs attention."""

    vehicle_id: str
    silent: bool
    broken_down: bool


class PositionList(TypedDict):
    """The positions of all vehicles that have reported one."""

    positions: list[PositionOut]


class RentalArrival(TypedDict):
    """When a rental is expected to start and end. Both are null if no vehicle is coming."""

    vehicle_id: str
    vehicle_label: str | None
    planned_start: str
    expected_start: str | None
    expected_end: str | None
    at_risk: bool
    position: SightingOut | None


class TripArrival(TypedDict):
    """When a trip is expected to start and end. Both are null if no vehicle is coming."""

    trip_id: str
    vehicle_id: str
    planned_pickup: str
    expected_pickup: str | None
    expected_arrival: str | None
    at_risk: bool
    position: SightingOut | None


class ArrivalList(TypedDict):
    """A household's trips that are under way or start within a day."""

    arrivals: list[TripArrival]


def tasks_out(tracking: Tracking, zone: tzinfo | None) -> TasksOut:
    """Return a vehicle's tasks as JSON, with nothing in them about who travels."""
    tasks: list[TaskOut] = [
        {
            "id": each.task.id,
            "kind": each.task.kind,
            "lat": each.task.place.lat,
            "lon": each.task.place.lon,
            "leave_at": to_iso(each.leave_at, zone),
            "at": to_iso(each.task.at, zone),
            "at_risk": each.at_risk,
        }
        for each in tracking.departures
    ]
    for shown, (task, _, _) in zip(tasks, tracking.departures, strict=True):
        if session := task.session:
            until = to_iso(session.end, zone)
            shown.update({"charger_id": session.charger_id, "until": until, "kw": session.kw})
    return {"version": tracking.agenda.version, "tasks": tasks}


def rental_arrival_out(arrival: Arrival, zone: tzinfo | None) -> RentalArrival:
    """Return a rental's expected times as JSON."""
    return {
        "vehicle_id": arrival.vehicle_id,
        "vehicle_label": arrival.vehicle_label,
        "planned_start": to_iso(arrival.planned_start, zone),
        "expected_start": _iso(arrival.expected_start, zone),
        "expected_end": _iso(arrival.expected_end, zone),
        "at_risk": arrival.at_risk,
        "position": _sighting(arrival.seen, zone),
    }


def trip_arrival_out(arrival: Arrival, zone: tzinfo | None) -> TripArrival:
    """Return a trip's expected times as JSON."""
    return {
        "trip_id": arrival.id,
        "vehicle_id": arrival.vehicle_id,
        "planned_pickup": to_iso(arrival.planned_start, zone),
        "expected_pickup": _iso(arrival.expected_start, zone),
        "expected_arrival": _iso(arrival.expected_end, zone),
        "at_risk": arrival.at_risk,
        "position": _sighting(arrival.seen, zone),
    }


def _iso(seconds: int | None, zone: tzinfo | None) -> str | None:
    return None if seconds is None else to_iso(seconds, zone)


def _sighting(seen: Progress | None, zone: tzinfo | None) -> SightingOut | None:
    if seen is None:
        return None
    return {"lat": seen.place.lat, "lon": seen.place.lon, "at": to_iso(seen.at, zone)}
