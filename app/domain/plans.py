"""What a cluster asks of fleet sizing, and the plan that it gets."""

from dataclasses import dataclass
from typing import Literal

from app.domain.places import Place
from app.domain.trips import Cluster, Trip

Effort = Literal["default", "thorough"]


@dataclass(frozen=True, slots=True)
class Rules:
    """What riders need of every plan.

    One person's trips keep the order of (earliest departure, latest arrival, id), and each is
    picked up no sooner than the one before is dropped off.
    """

    seats: int = 4
    # A vehicle stands this long at every stop, from the stop's time.
    boarding_s: int = 0
    ridesharing: bool = True
    # The time from the end of boarding to the drop-off is at most this many direct drives.
    max_ride_factor: float | None = None


@dataclass(frozen=True, slots=True)
class Stop:
    trip_id: str
    kind: Literal["pickup", "dropoff"]
    at: int
    place: Place


@dataclass(frozen=True, slots=True)
class Itinerary:
    vehicle_id: str
    stops: tuple[Stop, ...]


@dataclass(frozen=True, slots=True)
class VehicleStart:
    """Where and when an existing vehicle is next free to leave."""

    vehicle_id: str
    place: Place
    ready_at: int


@dataclass(frozen=True, slots=True)
class LiveFleet:
    """The vehicles that a running cluster has, and what they are due to do.

    An added vehicle is at the cluster's base from `now`. `previous` may name trips that have since
    been changed or removed.
    """

    now: int
    vehicles: tuple[VehicleStart, ...] = ()
    previous: tuple[Itinerary, ...] = ()
    may_grow: bool = True
    may_shrink: bool = True


@dataclass(frozen=True, slots=True)
class ClusterProblem:
    """Vehicles appear at their first pick-up, unless `from_base` or `live` places them."""

    cluster: Cluster
    trips: tuple[Trip, ...]
    rules: Rules = Rules()
    # Vehicles start and end at the base, and those drives count.
    from_base: bool = False
    # Use no more vehicles than this, and list the trips that they cannot serve.
    max_vehicles: int | None = None
    live: LiveFleet | None = None


@dataclass(frozen=True, slots=True)
class Unplanned:
    trip_id: str
    reason: str


@dataclass(frozen=True, slots=True)
class Shift:
    """Moving this trip's window by `shift_s` (earlier if negative) saves a vehicle."""

    trip_id: str
    shift_s: int


@dataclass(frozen=True, slots=True)
class Explanation:
    """Why a fleet cannot be smaller."""

    summary: str
    # Trips of which no two fit one vehicle, where they are the proof of the bound.
    clashing_trips: tuple[str, ...] = ()
    # Without these trips, one vehicle fewer serves the rest.
    forcing_trips: tuple[str, ...] = ()
    shifts: tuple[Shift, ...] = ()


@dataclass(frozen=True, slots=True)
class ClusterPlan:
    """`lower_bound` is proven for the planned trips; `drive_s` is in free-flow seconds."""

    cluster: Cluster
    itineraries: tuple[Itinerary, ...]
    lower_bound: int
    drive_s: int
    explanation: Explanation
    unplanned: tuple[Unplanned, ...] = ()

    @property
    def fleet_size(self) -> int:
        return len(self.itineraries)
