"""Why a fleet cannot be smaller. Each claim rests on a proof, or on routes that were found."""

from collections.abc import Sequence
from dataclasses import replace

from app.domain.plans import Explanation, Shift
from app.planning.garage import Garage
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
    return Explanation(_summary(proof, ids, fleet_size, sizing.garage), clashing)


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


def _summary(proof: Proof, ids: Sequence[str], fleet_size: int, garage: Garage) -> str:
    sentences, kept = [_proof_in_words(proof, ids)], len(garage.kept)
    if fleet_size > max(proof.bound, kept):
        sentences.append(
            f"The smallest fleet found has {fleet_size}; a smaller one is not ruled out."
        )
    grows = fleet_size > len(garage.existing) > 0
    if grows and (proof.rests_on_starts or fleet_size > proof.bound):
        sentences.append("No vehicle is given up while another is added.")
    if fleet_size == kept > proof.bound:
        sentences.append(f"The fleet of {kept} was kept as it is.")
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
