"""Which commitments a vehicle can still keep after a change."""

from bisect import insort
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from app.domain.commitments import Commitment, in_order
from app.domain.travel import Travel
from app.domain.vehicles import Vehicle, VehicleState, due_at

# Each kind outweighs any number of the next. Empty driving stays only where a link needs it.
_WORTH = {"withdrawal": 10**15, "ride": 10**9, "rental": 10**3, "reposition": -1}


class Refit(NamedTuple):
    kept: list[Commitment]
    evicted: list[Commitment]


def split_settled(
    vehicle: Vehicle, at: int, travel: Travel
) -> tuple[list[Commitment], list[Commitment]]:
    """What is past or under way at this time, and what may still change."""
    settled: list[Commitment] = []
    open_to_change: list[Commitment] = []
    place, free_at, moving_on = vehicle.state.place, vehicle.state.since, True
    for each in vehicle.commitments():
        if each.handover:
            is_settled = True
        elif each.kind == "withdrawal" or each.at_risk:
            is_settled = each.start <= at
        else:
            due = due_at(each, vehicle.state)
            is_settled = moving_on = moving_on and (
                each.start <= at
                or (free_at < at and travel.latest_departure(place, each.origin, due) < at)
            )
        (settled if is_settled else open_to_change).append(each)
        if each.will_be_driven and each.end >= free_at:
            place, free_at = each.destination, each.end
        # With a renter still aboard, the vehicle has set off for nothing else.
        moving_on = moving_on and each.handover != "out"
    return settled, open_to_change


def last_fixed(state: VehicleState, settled: Iterable[Commitment]) -> Commitment:
    """The commitment after which the vehicle is free again."""
    start = Commitment("", "reposition", state.place, state.place, state.since, state.since)
    followed = in_order(each for each in settled if each.will_be_driven)
    return max(reversed([start, *followed]), key=lambda each: each.end)


def refit(
    state: VehicleState,
    settled: Sequence[Commitment],
    candidates: Sequence[Commitment],
    now: int,
    travel: Travel,
) -> Refit:
    """Keep the candidates that one vehicle can drive in turn: owners' rides first, then rentals."""
    settled, candidates = list(settled), in_order(candidates)
    for each in [each for each in candidates if each.kind == "withdrawal"]:
        if each.start < max(now, last_fixed(state, settled).end):
            settled.append(each)
            candidates.remove(each)
    settled = _flag_overlaps(settled)
    anchor = last_fixed(state, settled)
    chain = _best_chain(state, anchor, candidates, now, travel)
    kept = [_after(before, each) for before, each in pairwise([anchor, *chain])]
    in_chain = {each.id for each in chain}
    evicted = [each for each in candidates if each.id not in in_chain and each.kind != "reposition"]
    return Refit(settled + kept, evicted)


def _after(before: Commitment, each: Commitment) -> Commitment:
    """A vehicle is withdrawn wherever it happens to be."""
    origin = before.destination if each.kind == "withdrawal" else each.origin
    return each._replace(origin=origin, at_risk=False)


def _flag_overlaps(settled: Sequence[Commitment]) -> list[Commitment]:
    """What is settled cannot move, so where two overlap the less certain one is flagged."""

    def certainty(each: Commitment) -> tuple[bool, bool, bool]:
        return each.handover == "back", each.handover == "out", each.is_immovable

    judged: list[Commitment] = []
    for each in sorted(settled, key=certainty, reverse=True):
        clashes = any(
            other.overlaps(each)
            and other.will_be_driven
            and (not other.at_risk or not each.is_immovable)
            for other in judged
        )
        judged.append(each._replace(at_risk=clashes or not each.will_be_driven))
    return judged


class _Link(NamedTuple):
    worth: int
    commitment: Commitment
    before: "_Link | None"


def _best_chain(
    state: VehicleState,
    anchor: Commitment,
    candidates: Sequence[Commitment],
    now: int,
    travel: Travel,
) -> list[Commitment]:
    """Chains are judged whole, since a leg may be possible only by way of another place."""

    def follows(link: _Link, each: Commitment) -> bool:
        before = link.commitment
        if before.end > each.start:
            return False
        if each.kind == "withdrawal":
            return True
        # A rental that can still be moved yields to the margin of the vehicle's own rides.
        is_own = each.ride is not None and each.ride.planned_for == state.id
        yields = is_own and link.before is not None and before.kind == "rental"
        due = due_at(each, state) if yields else each.start
        return travel.arrival(before.destination, each.origin, max(before.end, now)) <= due

    travel.prefetch(
        (before.destination, each.origin) for before, each in pairwise([anchor, *candidates])
    )
    links = [_Link(0, anchor, None)]
    for each in candidates:
        best = next((link for link in reversed(links) if follows(link, each)), None)
        if best:
            longer = _Link(best.worth + _WORTH[each.kind], each, best)
            insort(links, longer, key=lambda link: link.worth)
    chain, link = [], links[-1]
    while link.before:
        chain.append(link.commitment)
        link = link.before
    return chain[::-1]
