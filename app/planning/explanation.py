"""Why a fleet cannot be smaller. Each claim rests on a proof, or on routes that were found."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from app.domain.plans import Explanation, Shift
from app.domain.times import MINUTE_S
from app.domain.trips import Trip
from app.planning import efforts
from app.planning.bounds.prover import Proof
from app.planning.instance import Network, Routes, restricted, served_by
from app.planning.network import in_order
from app.planning.period import Period
from app.planning.search.search import Search
from app.planning.sizing import Sizing
from app.planning.vehicle_pool import VehiclePool

_MOST_TRIPS_NAMED = 10
_SHIFTS_S = [sign * minutes * MINUTE_S for minutes in (5, 10, 15, 20, 30) for sign in (-1, 1)]
_MOST_TRIPS_SHIFTED = 3
_WINDOW = ["earliest", "latest", "service", "opens", "closes"]


def summarise(sizing: Sizing, fleet_size: int, added: int = 0) -> Explanation:
    """Explain a fleet's size by its lower bound alone, which needs no further search.

    `added` of its vehicles are there only for an on-time target.
    """
    proof = sizing.proof
    ids = tuple(sizing.trips[trip].id for trip in proof.trips)
    is_of_trips = sizing.spans.keys().isdisjoint(proof.trips)
    clashing = ids if proof.is_clash and proof.bound > 1 and is_of_trips else ()
    summary = _summary(proof, ids, fleet_size, added, sizing.pool)
    if added:
        more = "One more is" if added == 1 else f"{added} more are"
        share = 100 * (sizing.problem.rules.on_time or 0)
        summary += f" {more} there for the target of {share:.10g}% of trips on time."
    return Explanation(summary, clashing)


def explain(sizing: Sizing, fleet_size: int, added: int = 0) -> Explanation:
    """Explain a fleet's size in full: the bound, and the trips that one vehicle fewer leaves out.

    If that is a single trip, it also looks for small shifts in time that would save the vehicle.
    Neither is given if vehicles were `added` for punctuality, as one fewer then leaves out no trip.
    """
    explanation = summarise(sizing, fleet_size, added)
    if added:
        return explanation
    smaller = fleet_size - 1
    overloaded = any(period.is_overloaded for period in sizing.periods)
    if overloaded or fleet_size < sizing.fleet_size or smaller < max(1, len(sizing.pool.kept)):
        return explanation
    by_period = [period.routes_with(smaller) for period in sizing.periods]
    forcing = [
        trip
        for period, routes in zip(sizing.periods, by_period, strict=True)
        for trip in sorted(period.served - served_by(routes))
    ]
    shifts: tuple[Shift, ...] = ()
    if len(forcing) == 1:
        shifts = find_shifts(sizing, by_period, forcing[0], smaller)
    forcing_trips = tuple(sizing.trips[trip].id for trip in forcing)
    return replace(explanation, forcing_trips=forcing_trips, shifts=shifts)


def _summary(
    proof: Proof, ids: Sequence[str], fleet_size: int, added: int, pool: VehiclePool
) -> str:
    sentences, kept = [_proof_in_words(proof, ids)], len(pool.kept)
    fewest = fleet_size - added
    if fewest > max(proof.bound, kept):
        sentences.append(f"The smallest fleet found has {fewest}; a smaller one is not ruled out.")
    grows = fewest > len(pool.existing) > 0
    if grows and (proof.rests_on_starts or fewest > proof.bound):
        sentences.append("No vehicle is given up while another is added.")
    if fewest == kept > proof.bound:
        sentences.append(f"The fleet of {kept} was kept{'' if added else ' as it is'}.")
    return " ".join(sentences)


def _proof_in_words(proof: Proof, ids: Sequence[str]) -> str:
    if proof.bound == 0:
        return "No trip is planned."
    if proof.bound == 1:
        return "The trips need a vehicle."
    needed = f"so {proof.bound} are needed."
    if proof.is_clash and len(ids) == 2:
        return f"One vehicle cannot serve both {_named(ids)}, {needed}"
    if proof.is_clash:
        return f"No two of {_named(ids)} fit one vehicle, {needed}"
    fewer = "one vehicle" if proof.bound == 2 else f"{proof.bound - 1} vehicles"
    given = ", from where and when the cluster's are next free" if proof.rests_on_starts else ""
    return f"There is no way to serve {_named(ids)} with {fewer}{given}, {needed}"


def _named(ids: Sequence[str]) -> str:
    if len(ids) > _MOST_TRIPS_NAMED:
        return f"{len(ids)} trips of the busiest stretch (from {ids[0]} to {ids[-1]})"
    if len(ids) == 1:
        return f"trip {ids[0]}"
    return f"trips {', '.join(ids[:-1])} and {ids[-1]}"


def find_shifts(
    sizing: Sizing, by_period: Sequence[Routes], forcing: int, size: int
) -> tuple[Shift, ...]:
    """Find trips that would save a vehicle if moved in time, and the smallest shift for each.

    `by_period` holds each period's routes, which serve all but the forcing trip with `size`
    vehicles.
    """
    position = next(n for n, period in enumerate(sizing.periods) if forcing in period.trips)
    period = sizing.periods[position]
    shifts = []
    for number in _candidates(period, forcing, size):
        for shift_s, trip, routes in _served_if_shifted(
            sizing, period, by_period[position], size, number
        ):
            with_it = [*by_period[:position], routes, *by_period[position + 1 :]]
            if _is_valid(sizing, sizing.joiner(size).join(with_it, from_the_first=True), trip):
                shifts.append(Shift(trip.id, shift_s))
                break
    return tuple(sorted(shifts, key=lambda shift: abs(shift.shift_s)))


def _candidates(period: Period, forcing: int, size: int) -> list[int]:
    """Return the trips worth shifting. Moving one that is no part of the proof cannot help."""
    others = period.proof.trips if period.proof.bound > size else ()
    pickups = period.network.stops["earliest"][::2]
    nearest = sorted(others, key=lambda trip: abs(pickups[trip] - pickups[forcing]))
    return list(dict.fromkeys([forcing, *nearest]))[:_MOST_TRIPS_SHIFTED]


def _shifted(trip: Trip, shift_s: int) -> Trip:
    return replace(
        trip,
        earliest_departure=trip.earliest_departure + shift_s,
        latest_arrival=trip.latest_arrival + shift_s,
    )


def _network(sizing: Sizing, trips: Sequence[Trip]) -> Network:
    network = sizing.roads.network(trips, sizing.problem.rules, sizing.problem.live)
    return network._replace(end_place=sizing.network.end_place)


def _served_if_shifted(
    sizing: Sizing, period: Period, routes: Routes, size: int, number: int
) -> Iterator[tuple[int, Trip, Routes]]:
    """Each shift of trip `number` that lets the period be served, with the trip and routes."""
    shifted = [_shifted(sizing.trips[number], shift_s) for shift_s in _SHIFTS_S]
    windows = _network(sizing, shifted).stops[_WINDOW].reshape(-1, 2)
    vehicles = period.pool.for_size(size).vehicles(routes, spares=size - len(routes))
    search = Search(sizing.network, period.trips, vehicles, sizing.seed, period.served)
    stops = search.instance.nodes[_WINDOW][2 * (number - period.trips.start) :][:2]
    others = restricted(routes, served_by(routes) - {number})
    for shift_s, trip, window in zip(_SHIFTS_S, shifted, windows, strict=True):
        stops[:], search.work.absences[:] = window, 0
        if search.start_from(others) and search.fill(size, efforts.SHIFT_STEPS):
            yield shift_s, trip, search.routes()


def _is_valid(sizing: Sizing, routes: Routes, shifted: Trip) -> bool:
    """Judge the whole cluster afresh: a shift can end a quiet time or reorder a person's trips."""
    trips = in_order(shifted if trip.id == shifted.id else trip for trip in sizing.trips)
    numbers = {trip.id: number for number, trip in enumerate(trips)}
    renumbered = {
        slot: [2 * numbers[sizing.trips[node // 2].id] + node % 2 for node in route]
        for slot, route in routes.items()
    }
    network = _network(sizing, trips)
    return Search(network, network.trips, sizing.pool.vehicles(routes)).start_from(renumbered)
