"""The planner's input (a cluster's problem) and its output (the cluster's plan)."""

from dataclasses import dataclass, field
from typing import Literal

from app.domain.energy.batteries import UNSTATED, BatteryRules, StatedBattery
from app.domain.energy.chargers import Charger
from app.domain.energy.plugs import Session
from app.domain.margins import RentalMargin
from app.domain.places import Place
from app.domain.punctuality import Punctuality
from app.domain.spans import FixedSpan
from app.domain.trips import Cluster, Trip

Effort = Literal["default", "thorough"]


@dataclass(frozen=True, slots=True)
class Rules:
    """The limits that every plan must keep, on seats, boarding, sharing and ride time.

    The last two fields say how much room a plan should leave for delays.

    One rule always holds: a person's trips keep the order of (earliest departure, latest arrival,
    id), and each is picked up no sooner than the one before is dropped off.
    """

    seats: int = 4
    # A vehicle waits this long at every stop, from the stop's time.
    boarding_s: int = 0
    ridesharing: bool = True
    # The time from the end of boarding to drop-off is at most this many times the direct drive.
    max_ride_factor: float | None = None
    # The standard deviation of log(real ÷ modelled drive time). With 0, no drive is ever delayed.
    traffic_sigma: float = 0.0
    # The share of trips to be expected on time, even if that takes more vehicles.
    on_time: float | None = None


@dataclass(frozen=True, slots=True)
class Stop:
    """The pick-up or drop-off of one trip, with its time and place."""

    trip_id: str
    kind: Literal["pickup", "dropoff"]
    at: int
    place: Place


@dataclass(frozen=True, slots=True)
class Itinerary:
    """One vehicle's stops, in the order in which it makes them, and the spans that it keeps."""

    vehicle_id: str
    stops: tuple[Stop, ...]
    spans: tuple[FixedSpan, ...] = ()
    # With a battery: its sessions, and the share of the battery that is left at each stop.
    charging: tuple[Session, ...] = ()
    charges: tuple[float, ...] | None = None


@dataclass(frozen=True, slots=True)
class RegisteredVehicle:
    """A vehicle that really exists, with its own seats and features."""

    id: str
    seats: int
    features: frozenset[str] = frozenset()
    battery: StatedBattery = UNSTATED


@dataclass(frozen=True, slots=True)
class VehicleStart:
    """Where and when an existing vehicle is next free to leave."""

    vehicle_id: str
    place: Place
    ready_at: int
    # The share of its battery that is then left.
    charge: float = 1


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
class Energy:
    """What a plan for electric vehicles must allow for."""

    rules: BatteryRules
    # With None, the cluster has as many plugs at its base as it needs.
    chargers: tuple[Charger, ...] | None = None
    # If the trips recur: the time after which the whole plan must be able to start again.
    period_s: int | None = None
    # The sessions of each other vehicle that uses these chargers.
    taken: tuple[tuple[Session, ...], ...] = ()


@dataclass(frozen=True, slots=True)
class Leeway:
    """What planning again may change, how hard it tries, and the margins that it keeps."""

    # Whether rides may only change vehicle.
    keeps_times: bool = False
    effort: Literal["quick", "default"] = "default"
    # Around the spans that are rentals.
    rental_margin: RentalMargin = field(default_factory=RentalMargin)
    owner_buffer_s: int = 0


@dataclass(frozen=True, slots=True)
class ClusterProblem:
    """The planner's input for one cluster: the trips to serve and the rules to keep.

    A vehicle simply appears at its first pick-up, unless `from_base` or `live` says where it
    starts.

    Without `vehicles`, the planner invents its own. Each has the rules' seats, and whatever
    features its trips need. With `vehicles`, the fleet is exactly those, so `max_vehicles`,
    `live.may_grow` and `live.may_shrink` do not apply.
    """

    cluster: Cluster
    trips: tuple[Trip, ...]
    rules: Rules = Rules()
    # Vehicles start and end at the base, and those drives count.
    from_base: bool = False
    # Use no more vehicles than this, and list the trips that they cannot serve.
    max_vehicles: int | None = None
    live: LiveFleet | None = None
    # In a running cluster, one that has no start in `live` is at the base from `live.now`.
    vehicles: tuple[RegisteredVehicle, ...] | None = None
    # Whether the plan also says what a spare would buy, and how many given `vehicles` are needed.
    advise: bool = True
    # Only for given `vehicles`. None starts before its vehicle is free.
    spans: tuple[FixedSpan, ...] = ()
    # If given, the plan changes as little of `live.previous` as will do, and proves no bound.
    leeway: Leeway | None = None
    # None if no vehicle has a battery.
    energy: Energy | None = None

    @property
    def most_seats(self) -> int:
        """The seats of the largest vehicle that a plan may use."""
        return max((each.seats for each in self.vehicles or ()), default=self.rules.seats)


@dataclass(frozen=True, slots=True)
class Unplanned:
    """A trip that a plan does not serve, and the reason in words for the user."""

    trip_id: str
    reason: str


@dataclass(frozen=True, slots=True)
class Shift:
    """A suggestion: moving this trip's time window by `shift_s` would save a vehicle.

    A negative `shift_s` means earlier.
    """

    trip_id: str
    shift_s: int


@dataclass(frozen=True, slots=True)
class Explanation:
    """Why a fleet cannot be smaller."""

    summary: str
    # Trips of which no two can use the same vehicle. Given only if they prove the lower bound.
    clashing_trips: tuple[str, ...] = ()
    # Without these trips, one vehicle fewer serves the rest.
    forcing_trips: tuple[str, ...] = ()
    shifts: tuple[Shift, ...] = ()
    # Each of these trips is lost if a vehicle is out on its day, so a spare would save them.
    lost_with_one_out: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Advice:
    """How many vehicles a cluster should have for all of its trips, whatever it has today.

    They are its own vehicles, and if those are not enough, ideal ones. An ideal vehicle has the
    features that the trips need, and the seats of the largest registered vehicle, or the rules'
    seats if those are more. `lower_bound` holds even if every vehicle is ideal.
    """

    fleet_size: int
    lower_bound: int
    explanation: Explanation


@dataclass(frozen=True, slots=True)
class ClusterPlan:
    """The planner's result for one cluster: an itinerary for each vehicle of its fleet.

    It is proven that no fleet smaller than `lower_bound` can serve the planned trips and keep the
    same spans. `drive_s` is the total driving in free-flow seconds, that is, without rush hours.
    """

    cluster: Cluster
    itineraries: tuple[Itinerary, ...]
    lower_bound: int
    drive_s: int
    explanation: Explanation
    unplanned: tuple[Unplanned, ...] = ()
    # Only for a cluster whose vehicles are given.
    advice: Advice | None = None
    # None in a plan that is handed over before the solve has ended.
    punctuality: Punctuality | None = None
    # With a leeway: how many more of the previous plan's trips are expected to be late.
    added_late_trips: float = 0
    # If batteries are given and no chargers: the one at the base, with the plugs that it needs.
    assumed_charger: Charger | None = None

    @property
    def fleet_size(self) -> int:
        """The number of vehicles in the plan."""
        return len(self.itineraries)

    @property
    def advised_fleet_size(self) -> int:
        """The number of vehicles that the cluster should have."""
        return self.advice.fleet_size if self.advice else self.fleet_size
