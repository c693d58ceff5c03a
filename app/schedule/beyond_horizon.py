"""Moving a whole ride on the days that are planned but not yet for rent, and so have no windows."""

from typing import Literal

from app.domain.commitments import Commitment, Ride
from app.domain.times import DAY_S
from app.domain.vehicles import Vehicle, set_off_at
from app.schedule.effects import Moved
from app.schedule.exchange import Held, exchange
from app.schedule.schedule import Schedule

# Which vehicles may take a ride: its cluster's, or those of other clusters.
Among = Literal["own", "others", "all"]
# Plans reach a day beyond the horizon, and one cluster's may be extended just before another's.
_PLANNED_BEYOND_S = 2 * DAY_S
# Stand-ins for those days are looked for in this many clusters.
_NEAREST = 8


def move_beyond_horizon(schedule: Schedule, held: Held, ride: Ride, among: Among) -> bool:
    """Give a ride on such a day a vehicle, the cluster's own first. Say whether one was free."""
    fleet, kept = schedule.fleet, held.commitment.flagged(False)
    keys = [] if among == "others" else fleet.ids_of(ride.cluster_id)
    for cluster_id in () if among == "own" else fleet.nearest_clusters(kept.origin, _NEAREST):
        if cluster_id != ride.cluster_id:
            keys += (key for key in fleet.ids_of(cluster_id) if key != ride.planned_for)
    for key in keys:
        if (
            0 < kept.end - fleet[key].state.horizon <= _PLANNED_BEYOND_S
            and _has_time_for(schedule, fleet[key], kept)
            and exchange(schedule, (), {key: [kept]})
        ):
            if key != held.vehicle_id or held.commitment.at_risk:
                schedule.effects.append(Moved(key, kept))
            return True
    return False


def _has_time_for(schedule: Schedule, vehicle: Vehicle, ride: Commitment) -> bool:
    """It must leave the margin that it will need once the day is for rent."""
    after = next((each for each in vehicle.fixed if each.end > ride.start), None)
    if after is None or after.kind == "withdrawal":
        return after is None or after.start >= ride.end
    return set_off_at(ride.destination, after, vehicle.state, schedule.travel) >= ride.end
