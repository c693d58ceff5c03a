"""Makes room for charging in a given number of vehicles, by planning around fixed spans.

A vehicle that runs short is given a span at a charger, which may lie anywhere between the time
that its battery has room and the time that it runs short. The search then fits all the trips
around the spans. That changes who drives what, so it goes on for several rounds.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from random import Random
from typing import NamedTuple

from app.domain.energy.charging import Chances, Shortfall
from app.domain.energy.workloads import Duty, Workload
from app.domain.plans import ClusterProblem, Itinerary, RegisteredVehicle
from app.domain.spans import FixedSpan
from app.domain.times import DAY_S, HOUR_S, MINUTE_S
from app.planning.budget import Budget
from app.planning.charging.fleet import ElectricFleet
from app.planning.instance import NOBODY, UNSERVED_COST, served_by
from app.planning.layout import Layout
from app.planning.network import Roads
from app.planning.search.search import Run, Search
from app.planning.warm_start import valid_part

_ROUNDS = {"default": 40, "thorough": 200}
_FILLING_STEPS = 400
_DRIVING_STEPS_A_TRIP, _MOST_DRIVING_STEPS = 5, 2000
_HEAT = 0.1
_CHANCE_OF_A_LONGER_VISIT, _CHANCE_OF_DROPPING_A_SPAN = 0.5, 0.3
_SHORTEST_SPAN_S, _LONGEST_SPAN_S = 10 * MINUTE_S, 4 * HOUR_S
# A round may end this much further from enough charge than it began, and still be built on.
_SETBACK = 1.25


class _Short(NamedTuple):
    workload: Workload
    shortfall: Shortfall


class Attempt(NamedTuple):
    """Itineraries, the spans at chargers that they were planned around, and who is still short."""

    itineraries: Sequence[Itinerary]
    spans: tuple[FixedSpan, ...]
    short: list[_Short]

    @property
    def lacking_kwh(self) -> float:
        """The energy that all the vehicles lack."""
        return sum(each.shortfall.kwh for each in self.short)


def make_room(
    fleet: ElectricFleet, itineraries: Sequence[Itinerary], budget: Budget, seed: int
) -> Sequence[Itinerary]:
    """Return itineraries for the same vehicles and trips, which lack as little energy as found."""
    rng, names = Random(seed), (f"charging {number}" for number in count())
    best = current = Attempt(itineraries, (), _short(fleet, itineraries))
    for _ in range(_ROUNDS[budget.effort]):
        if not current.short or budget.is_spent:
            break
        spans = list(current.spans)
        if spans and rng.random() < _CHANCE_OF_DROPPING_A_SPAN:
            spans.pop(rng.randrange(len(spans)))
        for each in rng.sample(current.short, k=(len(current.short) + 3) // 4):
            spans = _with_more_time(fleet, spans, each, next(names), rng)
        attempt = _around(fleet, current.itineraries, spans, rng.getrandbits(30))
        if attempt and attempt.lacking_kwh < current.lacking_kwh * _SETBACK:
            current = attempt
            best = min(best, attempt, key=lambda each: each.lacking_kwh)
    return best.itineraries


def as_given(problem: ClusterProblem, itineraries: Sequence[Itinerary]) -> ClusterProblem:
    """Return the problem of just these itineraries' trips, spans and vehicles."""
    served = {stop.trip_id for each in itineraries for stop in each.stops}
    kept = {span.id for each in itineraries for span in each.spans}
    trips = tuple(trip for trip in problem.trips if trip.id in served)
    needs = frozenset(need for trip in trips for need in trip.needs)
    vehicles = problem.vehicles or tuple(
        RegisteredVehicle(each.vehicle_id, problem.rules.seats, needs) for each in itineraries
    )
    spans = tuple(span for span in problem.spans if span.id in kept)
    return replace(problem, trips=trips, vehicles=vehicles, spans=spans)


def _short(fleet: ElectricFleet, itineraries: Sequence[Itinerary]) -> list[_Short]:
    """Return the vehicles that lack energy, each with the plugs that those before it leave."""
    plugs, short = fleet.free_plugs(), []
    for workload in filter(None, map(fleet.workload, itineraries)):
        chances = Chances(workload, fleet.roads, plugs)
        if charging := chances.charging(is_frugal=True):
            plugs.put(workload.vehicle_id, charging.sessions)
        elif shortfall := chances.shortfall():
            short.append(_Short(workload, shortfall))
    return [] if short and fleet.charged(itineraries) else short


def _with_more_time(
    fleet: ElectricFleet, spans: Sequence[FixedSpan], short: _Short, name: str, rng: Random
) -> list[FixedSpan]:
    """Return the spans with one that would give a vehicle about what it lacks.

    It is either a new visit to a charger, or one that the vehicle has time for now, made longer.
    """
    workload, (lacking_kwh, failing, full_before) = short
    battery, vehicle_id = workload.battery, workload.vehicle_id
    # The last duty only stands for the end.
    duties = workload.duties[full_before : min(failing + 1, len(workload.duties) - 1)]
    duties = duties or workload.duties[:-1]
    gaps = fleet.roads.gaps(workload)[full_before + 1 : failing + 1]
    detours = [each for gap in gaps for each in gap.detours if each.end - each.start < DAY_S]
    detour = rng.choice(detours) if detours and rng.random() < _CHANCE_OF_A_LONGER_VISIT else None
    near = fleet.roads.chargers.near(workload.cluster_id, rng.choice(duties).destination)
    if not near:
        return list(spans)
    charger = detour.charger if detour else rng.choice(near)
    kw = min(charger.kw, battery.charge_kw)
    length_s = math.ceil(lacking_kwh / kw * HOUR_S * rng.choice((1.02, rng.uniform(0.5, 2))))
    length_s = min(max(length_s, _SHORTEST_SPAN_S), _LONGEST_SPAN_S)
    if detour:
        opens, length_s = detour.start - length_s, length_s + detour.end - detour.start
        spans = [
            each
            for each in spans
            if each.vehicle_id != vehicle_id or not _may_lie_in(each, detour.start, detour.end)
        ]
    else:
        opens = _when_there_is_room(duties, kw * length_s / HOUR_S / battery.kwh_per_km)
    slack_s, at = max(duties[-1].start - opens, 0), charger.place
    return [*spans, FixedSpan(name, at, at, opens, opens + length_s, vehicle_id, slack_s=slack_s)]


def _may_lie_in(span: FixedSpan, start: int, end: int) -> bool:
    return max(span.start, start) <= min(span.start + span.slack_s, end - span.duration_s)


def _when_there_is_room(duties: Sequence[Duty], km: float) -> int:
    """Return when the duties have driven this far, or else when the last but one ends."""
    for duty in duties[:-2]:
        if (km := km - duty.km) <= 0:
            return duty.end
    return duties[-2:][0].end


def _around(
    fleet: ElectricFleet, itineraries: Sequence[Itinerary], spans: Sequence[FixedSpan], seed: int
) -> Attempt | None:
    """Plan the same trips around these spans at chargers, or return None if they do not all fit."""
    problem = as_given(fleet.problem, itineraries)
    problem = replace(problem, spans=(*problem.spans, *spans))
    layout = Layout(problem, Roads.of(problem, fleet.travel), seed, itineraries)
    network, pool, names = layout.network, layout.pool, {span.id for span in spans}
    if not problem.live:
        network.stops["slot"] = NOBODY  # Nobody has been promised a vehicle yet.
    # The spans at chargers count for a little less than trips, so that the search may move them.
    at_chargers = [2 * number for number, span in layout.spans.items() if span.id in names]
    network.stops["penalty"][at_chargers] = UNSERVED_COST - 1
    search = Search(network, network.trips, pool.existing, seed)
    search.start_from(valid_part(layout.warm_start.routes, network, network.trips, pool.existing))
    if not search.fill(pool.limit, _FILLING_STEPS):
        return None
    steps = min(_DRIVING_STEPS_A_TRIP * len(network.trips), _MOST_DRIVING_STEPS)
    for _ in search.cool(pool.limit, Run(steps, _HEAT, network.trips), Budget()):
        pass
    routes = search.routes()
    if layout.refused or len(served_by(routes)) < len(network.trips):
        return None
    times = layout.times(routes, pool.existing, keep_old=problem.live is not None)
    found = [
        replace(each, spans=tuple(span for span in each.spans if span.id not in names))
        for each in layout.itineraries(routes, times)
    ]
    return Attempt(found, tuple(spans), _short(fleet, found))
