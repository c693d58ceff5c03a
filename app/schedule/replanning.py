"""Planning a cluster again around its fixed spans, on the days when something has no vehicle."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

from app.domain.plans import Leeway
from app.domain.times import HOUR_S
from app.schedule.exchange import Held, exchange
from app.schedule.schedule import Schedule
from app.schedule.stretches import Loss, Owners, Stretch

# A stretch reaches this far either side of what waits, but over no more than so many commitments.
_REACH_S, _MOST_EITHER_SIDE = 4 * HOUR_S, 40
# What waits is shared out among stretches of at most this length.
_LONGEST_S = 20 * HOUR_S
# The work of one change: so many trips are searched in full, and so many more quickly.
_TRIPS_IN_FULL, _MOST_TRIPS = 300, 3000


def leeway_of(
    schedule: Schedule, effort: Literal["quick", "default"], keeps_times: bool = False
) -> Leeway:
    """Return a leeway with the schedule's margins."""
    rules = schedule.rules
    return Leeway(keeps_times, effort, rules.rental_margin, rules.owner_buffer_s)


def reach_of(owners: Owners, first: int, last: int) -> tuple[int, int]:
    """Return the times from and until which to plan again, to find room from `first` to `last`."""
    starts = sorted(each.start for ahead in owners.ahead.values() for each in ahead)
    low = bisect_left(starts, first) - _MOST_EITHER_SIDE
    high = bisect_left(starts, last) + _MOST_EITHER_SIDE
    since = max(first - _REACH_S, starts[low]) if low > 0 else first - _REACH_S
    until = min(last + _REACH_S, starts[high]) if high < len(starts) else last + _REACH_S
    return since, until


def serve_rides(
    schedule: Schedule,
    cluster_id: str,
    waiting: Sequence[Held],
    may_displace: bool,
    only_by_displacing: bool = False,
    only_if_punctual: bool = False,
) -> Loss:
    """Plan again wherever that serves more trips, and return what then has no vehicle.

    That may be other trips than those that waited, and if `may_displace`, rentals.
    """
    if not (waiting and schedule.fleet.ids_of(cluster_id)):
        return Loss(list(waiting), [])
    owners = Owners(schedule, cluster_id)
    loss = Loss([], [])
    worth_trying: list[tuple[Stretch, list[Held]]] = []
    periods = [(each.commitment.start, each.commitment.end) for each in waiting]
    for since, until, numbers in divided(owners, periods):
        own = [waiting[number] for number in numbers]
        stretch = Stretch(owners, since, until, own)
        is_useless = only_by_displacing and not stretch.has_rentals_that_give_way
        is_too_much = sum(each.trip_count for each, _ in worth_trying) > _MOST_TRIPS
        if is_useless or is_too_much or stretch.is_hopeless:
            loss.rides.extend(own)
        else:
            worth_trying.append((stretch, own))
    leeway = _leeway_for(schedule, (each for each, _ in worth_trying))
    plans = schedule.planner.solve([it.problem(leeway, may_displace) for it, _ in worth_trying])
    for (stretch, own), plan in zip(worth_trying, plans, strict=True):
        left = Loss(own, [])
        if plan and (not only_if_punctual or stretch.is_punctual(plan)):
            left = stretch.apply_gain(plan, may_displace) or left
        loss.rides.extend(left.rides)
        loss.rentals.extend(left.rentals)
    return loss


def take_back_lent(
    schedule: Schedule, cluster_id: str, waiting: Sequence[Held]
) -> tuple[Loss, list[Held]]:
    """Do `serve_rides` without the other clusters' rides that are on this cluster's vehicles.

    Also return those of them that cannot stay. If no trip is gained, nothing changes.
    """
    unchanged = Loss(list(waiting), []), list[Held]()
    ahead = Owners(schedule, cluster_id).ahead if waiting else {}
    lent = [
        Held(key, each)
        for key, own in ahead.items()
        for each in own
        if each.ride and each.ride.cluster_id != cluster_id
        if any(
            each.start - _REACH_S < it.end and it.start < each.end + _REACH_S for _, it in waiting
        )
    ]
    trial, undo = schedule.trial()
    if not (lent and exchange(trial, {it.id for _, it in lent}, {key: [] for key, _ in lent})):
        return unchanged
    loss = serve_rides(trial, cluster_id, waiting, True)
    if _trip_count(loss.rides) >= _trip_count(waiting):
        undo()
        return unchanged
    return loss, [it for it in lent if not exchange(schedule, (), {it.vehicle_id: [it.commitment]})]


def _trip_count(rides: Iterable[Held]) -> int:
    return sum(len(each.commitment.trip_ids) for each in rides)


def _leeway_for(schedule: Schedule, stretches: Iterable[Stretch]) -> Leeway:
    is_small = sum(each.trip_count for each in stretches) <= _TRIPS_IN_FULL
    return leeway_of(schedule, "default" if is_small else "quick")


def divided(
    owners: Owners, periods: Sequence[tuple[int, int]]
) -> Iterator[tuple[int, int, list[int]]]:
    """Yield stretches that share no commitment, each with the positions of the periods in it."""
    groups: list[list[int]] = []
    for number in sorted(range(len(periods)), key=periods.__getitem__):
        start = periods[number][0]
        if (
            groups
            and start - periods[groups[-1][-1]][1] < 2 * _REACH_S
            and start - periods[groups[-1][0]][0] < _LONGEST_S
        ):
            groups[-1].append(number)
        else:
            groups.append([number])
    taken_until = 0
    for group, following in zip(groups, [*groups[1:], None], strict=False):
        last = max(periods[number][1] for number in group)
        since, until = reach_of(owners, periods[group[0]][0], last)
        if following:
            next_start = periods[following[0]][0]
            until = min(until, (min(last, next_start) + next_start) // 2)
        yield max(since, taken_until), until, group
        taken_until = until
