"""How late a whole schedule runs, rentals and all, when it is driven through noisy days."""

from typing import NamedTuple

import numpy as np

from app.simulation.days import Weather, simulate
from app.simulation.routes import plan_routes
from app.study.scenarios import ScenarioResult
from app.study.survey import Survey

# Enough simulated arrivals for a share to be good to a few tenths of a point.
_ARRIVALS = 50_000
_FEWEST_DAYS, _MOST_DAYS = 5, 1000


class Lateness(NamedTuple):
    """The share of the essential trips that arrive after their time windows."""

    late_share: float
    # With a vehicle for each trip, which leaves as early as it may.
    unavoidable_late_share: float


def lateness_of(outcome: ScenarioResult, reality: Survey) -> Lateness:
    """Drive an outcome's schedule with the drive times and time windows of `reality`.

    That need not be the survey it was planned on, which shows what a hopeful plan would meet.
    """
    trips, settings = {trip.id: trip for trip in reality.trips}, reality.settings
    itineraries = [each.itinerary for each in outcome.vehicles[: outcome.essential_vehicles]]
    routes = plan_routes({"": itineraries}, trips, settings.boarding_s)
    days = min(max(_ARRIVALS // len(trips), _FEWEST_DAYS), _MOST_DAYS)
    shares = [
        ((each.arrival_late_s > 0).mean(), (each.floor_late_s > 0).mean())
        for each in simulate(routes, reality.travel, Weather(settings.traffic_sigma, days))
        if trips[each.journey.id].essential
    ]
    return Lateness(*np.mean(shares or [(0, 0)], axis=0).round(4).tolist())
