"""How punctual a plan is expected to be, when drives do not take exactly their modelled time."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class TripRisk:
    """The chance that a trip arrives late, and the chance that it would with its own vehicle."""

    trip_id: str
    late_chance: float
    unavoidable_chance: float


@dataclass(frozen=True, slots=True)
class Punctuality:
    """What to expect of a cluster's planned trips. It is stored and shown as JSON by field name.

    A trip is late if it arrives after its latest arrival. Every share is a share of `trips`.
    """

    traffic_sigma: float
    trips: int
    on_time_share: float
    late_share: float
    # Late even with a vehicle for each trip.
    unavoidable_late_share: float
    late_share_with_one_more_vehicle: float
    # The share asked to be on time, in which unavoidable lateness counts as on time.
    on_time_target: float | None
    meets_target: bool | None
    # How many of the fleet's vehicles are there only for that target.
    added_vehicles: int
    riskiest_trips: tuple[TripRisk, ...]
