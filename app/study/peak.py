"""The busiest hour on the roads, today and in a scenario."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import tzinfo
from itertools import pairwise
from typing import NamedTuple

from app.domain.times import HOUR_S, MINUTE_S, to_datetime
from app.domain.travel import IMPOSSIBLE_S, Leg, Travel
from app.study.idle_time import PlannedVehicle
from app.study.survey import Survey
from app.study.today import drives_today

_STEP_S = 15 * MINUTE_S

# A leg, and when it sets off.
_Drive = tuple[Leg, int]


class Peak(NamedTuple):
    """The hour with the most driving, to the nearest quarter: its distance, and when it starts."""

    km: float
    starts: str | None


def peak_today(survey: Survey, zone: tzinfo | None) -> Peak:
    """Find the peak of today's drives."""
    drives = (((trip.origin, trip.destination), at) for trip, at in drives_today(survey))
    return _peak(drives, survey.travel, zone)


def peak_of(survey: Survey, vehicles: Sequence[PlannedVehicle], zone: tzinfo | None) -> Peak:
    """Find the peak of these vehicles' driving, with riders and without."""
    drives = (drive for vehicle in vehicles for drive in _drives(vehicle, survey))
    return _peak(drives, survey.travel, zone)


def _drives(vehicle: PlannedVehicle, survey: Survey) -> Iterator[_Drive]:
    """Yield a vehicle's drives. Each to a stop ends at that stop's time."""
    stops, base = vehicle.stops, vehicle.base
    arrivals = [((here.place, there.place), there.at) for here, there in pairwise(stops)]
    if base:
        arrivals.append(((base, stops[0].place), stops[0].at))
        yield (stops[-1].place, base), stops[-1].at + survey.settings.boarding_s
    yield from ((leg, survey.travel.latest_departure(*leg, at)) for leg, at in arrivals)


def _peak(drives: Iterable[_Drive], travel: Travel, zone: tzinfo | None) -> Peak:
    metres: dict[int, float] = defaultdict(float)
    for leg, start in drives:
        if 0 < travel.drive_s(*leg) < IMPOSSIBLE_S:
            end = max(travel.arrival(*leg, start), start + 1)
            per_second = travel.distance_m(*leg) / (end - start)
            for step in range(start - start % _STEP_S, end, _STEP_S):
                metres[step] += per_second * (min(end, step + _STEP_S) - max(start, step))
    hours = {
        start: sum(metres.get(step, 0) for step in range(start, start + HOUR_S, _STEP_S))
        for start in sorted(metres)
    }
    if not hours:
        return Peak(0, None)
    start = max(hours, key=hours.__getitem__)
    return Peak(round(hours[start] / 1000, 1), f"{to_datetime(start, zone):%H:%M}")
