"""Which commitments a vehicle can still keep after a change."""

from bisect import insort
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from app.domain.commitments import Commitment, in_order
from app.domain.travel import Travel
from app.domain.vehicles import Vehicle, VehicleState, due_at, is_visit, set_off_at

# The value of keeping a commitment. One of each kind outweighs any number of the next kind.
# Empty driving is kept only if the vehicle needs it to reach a later commitment.
_PRIORITY = {"withdrawal": 10**15, "own": 10**11, "ride": 10**7, "rental": 10**3, "reposition": -1}


class Refit(NamedTuple):
    """The result of `refit`: the commitments that stay on the vehicle, and those that cannot."""

    kept: list[Commitment]
    evicted: list[Commitment]


def split_settled(
    vehicle: Vehicle, at: int, travel: Travel
) -> tuple[list[Commitment], list[Commitment]]:
    """Split a vehicle's commitments into those that are settled at `at`, and the rest.

    A commitment is settled if it is past or under way, which includes one that the vehicle has
    already had to set off for, or that its marker accounts for. The rest may still change. A
    visit to a charger is listed only if it is settled.
    """
    settled: list[Commitment] = []
    open_to_change: list[Commitment] = []
    place, free_at, still_under_way = vehicle.state.place, vehicle.state.since, True
    marker = next((each for each in vehicle.fixed if each.is_marker), None)
    for each in vehicle.with_visits():
        if each.handover or (marker and _is_accounted_for(each, marker)):
            is_settled = True
        elif each.kind == "withdrawal" or each.at_risk:
            is_settled = each.start <= at
        else:
            is_settled = still_under_way = still_under_way and (
                each.start <= at
                or (free_at < at and set_off_at(place, each, vehicle.state, travel) < at)
            )
        if is_settled or not is_visit(each):
            (settled if is_settled else open_to_change).append(each)
        if each.will_be_driven and each.end >= free_at:
            place, free_at = each.destination, each.end
        # With a renter still aboard, the vehicle has set off for nothing else.
        still_under_way = still_under_way and each.handover != "out"
    return settled, open_to_change


def _is_accounted_for(commitment: Commitment, marker: Commitment) -> bool:
    """A marker follows what is under way, and covers what is flagged and being served late."""
    if commitment.will_be_driven:
        return commitment == marker or commitment.end <= marker.start
    return commitment.start < marker.end


def last_fixed(state: VehicleState, settled: Iterable[Commitment]) -> Commitment:
    """Return the settled commitment that ends last, after which the vehicle is free again.

    If there is none, return a placeholder of no length at the vehicle's last known place and time.
    """
    start = Commitment(
        id="",
        kind="reposition",
        origin=state.place,
        destination=state.place,
        start=state.since,
        end=state.since,
    )
    driven = in_order(each for each in settled if each.will_be_driven)
    return max(reversed([start, *driven]), key=lambda each: each.end)


def refit(
    state: VehicleState,
    settled: Sequence[Commitment],
    candidates: Sequence[Commitment],
    now: int,
    travel: Travel,
) -> Refit:
    """Choose which of the candidates a vehicle can still keep, after its settled commitments.

    When not all of them can be driven in turn, withdrawals come first, then its owners' rides, then
    other clusters', then rentals. The rest are evicted, but empty driving is simply dropped.
    """
    settled, candidates = list(settled), in_order(candidates)
    for each in [each for each in candidates if each.kind == "withdrawal"]:
        if each.start < max(now, last_fixed(state, settled).end):
            settled.append(each)
            candidates.remove(each)
    settled = _flag_overlaps(settled, state.since)
    last = last_fixed(state, settled)
    chain = _best_chain(state, last, candidates, now, travel)
    kept = [_placed_after(before, each) for before, each in pairwise([last, *chain])]
    in_chain = {each.id for each in chain}
    evicted = [each for each in candidates if each.id not in in_chain and each.kind != "reposition"]
    return Refit(kept=settled + kept, evicted=evicted)


def _placed_after(before: Commitment, each: Commitment) -> Commitment:
    """Return the commitment as it is kept after `before`, and so no longer at risk.

    A withdrawal starts wherever `before` leaves the vehicle.
    """
    origin = before.destination if each.kind == "withdrawal" else each.origin
    return each._replace(origin=origin, standing="kept")


def _flag_overlaps(settled: Sequence[Commitment], since: int) -> list[Commitment]:
    """Mark the less certain of any two overlapping commitments as at risk.

    They are settled, so neither can be moved out of the way. A marker is simply dropped. What was
    flagged and began before `since` stays so, as what it overlaps may have been archived.
    """

    def certainty(each: Commitment) -> tuple[bool, ...]:
        is_back, is_out = each.handover == "back", each.handover == "out"
        return is_back, is_out, each.is_immovable, not each.is_marker

    flagged: list[Commitment] = []
    for each in sorted(settled, key=certainty, reverse=True):
        clashes = (each.at_risk and each.start < since) or any(
            other.overlaps(each)
            and other.will_be_driven
            and (not other.at_risk or not each.is_immovable)
            for other in flagged
        )
        if not (clashes and each.is_marker):
            flagged.append(each.flagged(clashes or not each.will_be_driven))
    return flagged


class _Chain(NamedTuple):
    """A sequence of commitments that can be driven in turn: its last one, and those before it."""

    priority: int
    commitment: Commitment
    before: "_Chain | None"


def _best_chain(
    state: VehicleState,
    last: Commitment,
    candidates: Sequence[Commitment],
    now: int,
    travel: Travel,
) -> list[Commitment]:
    """Return the sequence of candidates, drivable after `last`, with the highest total priority.

    Whole sequences are compared, since a place may be reachable in time only by way of another.
    """

    def follows(chain: _Chain, each: Commitment) -> bool:
        before = chain.commitment
        if before.end > each.start:
            return False
        if each.kind == "withdrawal":
            return True
        # A rental that can still be moved must leave a buffer before the vehicle's own rides.
        is_own = each.ride is not None and each.ride.planned_for == state.id
        needs_buffer = is_own and chain.before is not None and before.kind == "rental"
        due = due_at(each, state) if needs_buffer else each.start
        return travel.arrival(before.destination, each.origin, max(before.end, now)) <= due

    travel.prefetch(
        (before.destination, each.origin) for before, each in pairwise([last, *candidates])
    )
    chains = [_Chain(0, last, None)]
    for each in candidates:
        best = next((chain for chain in reversed(chains) if follows(chain, each)), None)
        if best:
            kind = "own" if each.ride and each.ride.cluster_id == state.cluster_id else each.kind
            longer = _Chain(best.priority + _PRIORITY[kind], each, best)
            insort(chains, longer, key=lambda chain: chain.priority)
    kept, chain = [], chains[-1]
    while chain.before:
        kept.append(chain.commitment)
        chain = chain.before
    return kept[::-1]
