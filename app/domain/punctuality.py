"""How punctual a plan is expected to be, when drives do not take exactly their modelled time."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple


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


class Overall(NamedTuple):
    """The punctuality of several clusters together. `below_target` counts clusters."""

    trips: int
    late_share: float
    unavoidable_late_share: float
    added_vehicles: int
    below_target: int


def overall(punctualities: Iterable[Punctuality | None]) -> Overall:
    """Combine clusters' figures, weighted by their trips. A cluster that has none is left out."""
    known = [each for each in punctualities if each]
    trips = sum(each.trips for each in known)
    late = sum(each.late_share * each.trips for each in known)
    unavoidable = sum(each.unavoidable_late_share * each.trips for each in known)
    return Overall(
        trips=trips,
        late_share=late / max(trips, 1),
        unavoidable_late_share=unavoidable / max(trips, 1),
        added_vehicles=sum(each.added_vehicles for each in known),
        below_target=sum(each.meets_target is False for each in known),
    )
