"""Searches for more punctual routes, a few periods at a time."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from app.domain.times import HOUR_S
from app.jit.decorators import Records
from app.jit.rng import seeded
from app.planning.budget import DEFAULT, Budget
from app.planning.instance import Network, Routes, VehicleSlot, restricted, served_by
from app.planning.precedence import next_pickups
from app.planning.punctuality.anneal import Stretch, anneal
from app.planning.punctuality.moves import MOST_TRIPS, PLACE
from app.planning.punctuality.route_cost import RISK, Model
from app.planning.punctuality.spread import drive_factor
from app.planning.search.search import Search
from app.planning.sizing import Sizing
from app.planning.target_times import Timing
from app.planning.wishes import Wish


class Push(NamedTuple):
    """How hard to seek punctuality: the driving that a late trip is worth, and steps a trip."""

    late_cost: float
    steps_per_trip: int


USUAL_LATE_COST = 3.0 * HOUR_S
# Tried in turn when the other way to be on time is to buy a vehicle. The last is worth any detour.
TARGET_LATE_COSTS = (12.0 * HOUR_S, 10_000.0 * HOUR_S)

_MOST_TRIPS_TOGETHER = 60
# A step takes longer the more trips there are, so beyond this many a search gets no more steps.
_MANY_TRIPS = 400
_PLACES_PER_VEHICLE = 64
_TAIL_EXCHANGES = 0.15
# The first temperature, in late trips.
_TEMPERATURE = 0.05
_STEPS_BETWEEN_LOOKS = 100


def improved(
    sizing: Sizing,
    routes: Routes,
    vehicles: Mapping[int, VehicleSlot],
    push: Push,
    budget: Budget,
    staying: Collection[int] = (),
) -> Routes:
    """Return routes for the same trips that cost no more, with any or all of these vehicles.

    The trips in `staying` keep their vehicles and their order, and if they can, their old times.
    """
    result: Routes = {}
    starts = {slot: vehicle._replace(cost=0) for slot, vehicle in vehicles.items()}
    for trips in _groups(sizing, staying):
        part = restricted(routes, trips)
        served = served_by(part)
        if len(served) > 1 or (served and sizing.problem.live):
            share = budget.portion(len(trips) / (len(sizing.trips) - trips.start))
            part = _improved_part(
                sizing, trips, part, starts, push, share, served.intersection(staying)
            )
        for slot, route in part.items():
            result.setdefault(slot, []).extend(route)
            starts[slot] = starts[slot].waiting_at(int(sizing.network.stops["place"][route[-1]]))
    return result


def run(
    search: Search,
    model: Model,
    steps: int,
    seed: int,
    budget: Budget = DEFAULT,
    swaps_tails: bool = True,
) -> None:
    """Improve the valid routes that a search holds."""
    visits, rng, cost = search.visits, seeded(seed), math.inf
    spare = np.zeros((2, len(visits)), visits.dtype)
    places = np.zeros(_PLACES_PER_VEHICLE * len(search.starts), PLACE)
    for stretch in _stretches(steps, budget):
        cost = anneal(
            search.instance,
            visits,
            spare,
            search.times,
            model,
            places,
            np.zeros(MOST_TRIPS, np.int64),
            rng,
            stretch,
            cost,
            _TEMPERATURE * min(model.late_cost, TARGET_LATE_COSTS[0]),
            _TAIL_EXCHANGES if swaps_tails else 0.0,
        )


def _stretches(steps: int, budget: Budget) -> Iterator[Stretch]:
    """Cut an anneal into stretches, skipping as many steps as it must to cool within its time."""
    if not budget.is_timed:
        yield Stretch(0, steps, steps)
        return
    first, seconds = 0, budget.left_s
    while seconds and first < steps:
        stop = min(first + _STEPS_BETWEEN_LOOKS, steps)
        yield Stretch(first, stop, steps)
        first = max(stop, int(steps * (1 - budget.left_s / seconds)))


def _groups(sizing: Sizing, staying: Collection[int]) -> Iterator[range]:
    """The trips to search together. A period is searched alone if old times may have to be kept."""
    first = 0
    for period in sizing.periods[1:]:
        if staying or period.trips.stop - first > _MOST_TRIPS_TOGETHER:
            yield range(first, period.trips.start)
            first = period.trips.start
    yield range(first, len(sizing.trips))


def _improved_part(
    sizing: Sizing,
    trips: range,
    routes: Routes,
    vehicles: Mapping[int, VehicleSlot],
    push: Push,
    budget: Budget,
    staying: Collection[int],
) -> Routes:
    movable = len(served_by(routes)) - len(staying)
    if not movable or budget.is_spent:
        return routes
    for network in (sizing.pinned, sizing.network) if staying else (sizing.network,):
        search = Search(network, trips, vehicles)
        if search.start_from(routes):
            risks = risks_of(sizing.network, sizing.timing, trips, len(search.visits))
            risks["stays"][[2 * (trip - trips.start) for trip in staying]] = 1
            model = Model(risks, drive_factor(sizing.problem.rules.traffic_sigma), push.late_cost)
            steps = push.steps_per_trip * min(len(trips), _MANY_TRIPS)
            run(search, model, steps, sizing.seed, budget, swaps_tails=not staying)
            return search.routes()
    return routes


def risks_of(network: Network, timing: Timing, trips: range, nodes: int) -> Records:
    """Return what the stops of these trips are judged by, in an instance of so many nodes."""
    risks = np.zeros(nodes, RISK)
    stops, wishes = risks[: 2 * len(trips)], timing.wishes[trips.start : trips.stop]
    free_flow_time = timing.traffic.free_flow_time
    stops["due"] = network.stops["latest"][2 * trips.start : 2 * trips.stop]
    stops["wish"] = [free_flow_time(at) for wish in wishes for at in (wish.pickup, wish.dropoff)]
    for dropoff, pickup in next_pickups(network.stops[2 * trips.start : 2 * trips.stop]):
        ends = network.stops[2 * trips.start + pickup :][:2]
        stops[dropoff]["onward_s"] = max(network.drive[*ends["place"]], 1)
        stops[dropoff]["onward_due"] = ends["latest"][1] - ends["service"][0]
    weights = np.array([_weights(wish) for wish in wishes])
    stops["if_early"][::2], stops["if_late"][::2], stops["if_late"][1::2] = weights.T
    return risks


def _weights(wish: Wish) -> tuple[float, float, float]:
    """The driving that a second is as bad as: of an early pick-up, a late one, a late drop-off."""
    if wish.is_now:
        return 0.0, 4.0, 1.0
    return (1.0, 0.5, 1.0) if wish.is_stated else (0.0, 0.0, 0.1)
