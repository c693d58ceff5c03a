"""Driving routes through many noisy days at once. Each array has one entry for each day."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.domain.traffic import Traffic
from app.domain.travel import Travel
from app.simulation.routes import Call, Route, SimulatedJourney

Seconds = NDArray[np.float64]


class Weather(NamedTuple):
    """The days to simulate.

    Each drive takes its modelled time, times `slowdown`, times an independent lognormal factor of
    median 1 whose logarithm has the standard deviation `sigma`.
    """

    sigma: float
    days: int = 200
    seed: int = 0
    slowdown: float = 1.0


class SimulatedDays(NamedTuple):
    """How many seconds late one journey was on each day. Early counts as negative."""

    journey: SimulatedJourney
    planned_pickup: int
    pickup_late_s: Seconds
    arrival_late_s: Seconds
    # With a vehicle of its own, which leaves at the earliest departure and drives straight there.
    floor_late_s: Seconds


def simulate(routes: Iterable[Route], travel: Travel, weather: Weather) -> Iterator[SimulatedDays]:
    """Drive every route on each of the days, and yield the outcome of each journey.

    A vehicle keeps the order of its calls, and never picks up before the planned time. Nothing is
    repaired, so a delay lasts until the route has the slack to absorb it.
    """
    roads = _Roads(travel, weather)
    for route in routes:
        if route:
            travel.prefetch((before.place, call.place) for before, call in pairwise(route))
            yield from _drive(route, roads)


class _Roads:
    """Draws the time of each drive."""

    def __init__(self, travel: Travel, weather: Weather) -> None:
        self._travel, self._weather = travel, weather
        self._rng = np.random.default_rng(weather.seed)

    def every_day(self, at: int) -> Seconds:
        return np.full(self._weather.days, float(at))

    def arrivals(self, origin: Call, destination: Call, departures: Seconds) -> Seconds:
        weather = self._weather
        factors = weather.slowdown * self._rng.lognormal(0, weather.sigma, weather.days)
        if destination.drive_s is not None:
            return departures + destination.drive_s * factors
        drive_s = self._travel.drive_s(origin.place, destination.place)
        return _in_traffic(self._travel.traffic, departures, drive_s * factors)


def _in_traffic(traffic: Traffic, departures: Seconds, drives_s: Seconds) -> Seconds:
    """Return when drives end that take these times outside rush hours."""
    if not traffic.times:
        return departures + drives_s
    drives = zip(np.rint(departures).tolist(), np.rint(drives_s).tolist(), strict=True)
    return np.array([float(traffic.arrival(int(at), int(drive_s))) for at, drive_s in drives])


def _drive(route: Route, roads: _Roads) -> Iterator[SimulatedDays]:
    aboard: dict[SimulatedJourney, tuple[Call, Seconds]] = {}
    clock = roads.every_day(route[0].at)
    for before, call in pairwise([route[0]._replace(stay_s=0), *route]):
        clock = clock + before.stay_s
        if call.leave_at is not None:
            clock = np.maximum(clock, call.leave_at)
        clock = roads.arrivals(before, call, clock)
        if call.kind != "dropoff":
            clock = np.maximum(clock, call.at)
        if (journey := call.journey) is None:
            continue
        if call.kind == "pickup":
            aboard[journey] = call, clock
            continue
        pickup, picked_up = aboard.pop(journey)
        alone = roads.every_day(journey.earliest_departure + pickup.stay_s)
        yield SimulatedDays(
            journey=journey,
            planned_pickup=pickup.at,
            pickup_late_s=picked_up - pickup.at,
            arrival_late_s=clock - journey.latest_arrival,
            floor_late_s=roads.arrivals(pickup, call, alone) - journey.latest_arrival,
        )
