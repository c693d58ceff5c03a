"""Why a fleet cannot be smaller. Each claim rests on a proof, or on routes that were found."""

from collections.abc import Sequence
from dataclasses import replace

from app.domain.plans import Explanation, Shift
from app.planning.instance import served_by
from app.planning.shifts import find_shifts
from app.planning.sizing import Sizing
from app.planning.stretch import Proof

_MOST_TRIPS_NAMED = 10


def summarise(sizing: Sizing, fleet_size: int) -> Explanation:
    """What the bound alone says."""
    proof = sizing.proof
    ids = tuple(sizing.trips[trip].id for trip in proof.trips)
    clashing = ids if proof.is_clash and proof.bound > 1 else ()
    return Explanation(_summary(proof, ids, fleet_size, len(sizing.garage.kept)), clashing)


def explain(sizing: Sizing, fleet_size: int) -> Explanation:
    explanation = summarise(sizing, fleet_size)
    smaller = fleet_size - 1
    overloaded = any(stretch.is_overloaded for stretch in sizing.stretches)
    if overloaded or smaller < max(1, len(sizing.garage.kept)):
        return explanation
    parts = [stretch.routes_with(smaller) for stretch in sizing.stretches]
    forcing = [
        trip
        for stretch, routes in zip(sizing.stretches, parts, strict=True)
        for trip in sorted(stretch.served - served_by(routes))
    ]
    shifts: tuple[Shift, ...] = ()
    if len(forcing) == 1:
        shifts = find_shifts(sizing, parts, forcing[0], smaller)
    forcing_trips = tuple(sizing.trips[trip].id for trip in forcing)
    return replace(explanation, forcing_trips=forcing_trips, shifts=shifts)


def _summary(proof: Proof, ids: Sequence[str], fleet_size: int, kept: int) -> str:
    if proof.bound == 0:
        why = "No trip is planned"
    elif proof.bound == 1:
        why = "The trips need a vehicle"
    elif proof.is_clash:
        why = f"No two of {_named(ids)} fit one vehicle, so {proof.bound} are needed"
    else:
        fewer = "one vehicle" if proof.bound == 2 else f"{proof.bound - 1} vehicles"
        why = f"There is no way to serve {_named(ids)} with {fewer}, so {proof.bound} are needed"
    if fleet_size == proof.bound:
        return f"{why}."
    if fleet_size == kept:
        return f"{why}. The fleet of {kept} was kept as it is."
    return f"{why}. The smallest fleet found has {fleet_size}; a smaller one is not ruled out."


def _named(ids: Sequence[str]) -> str:
    if len(ids) > _MOST_TRIPS_NAMED:
        return f"{len(ids)} trips of the busiest stretch (from {ids[0]} to {ids[-1]})"
    return f"trips {', '.join(ids[:-1])} and {ids[-1]}"
