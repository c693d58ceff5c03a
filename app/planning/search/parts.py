"""Searches a large instance in parts, which are small instances that share no vehicle or trip.

A round picks a time of day, and groups the vehicles by where they are then. Each group is searched
by itself, around that time. So a step costs the same in any cluster, and the parts can run on
different cores. The next round groups the vehicles anew.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from app.jit.decorators import Ints, Records
from app.jit.traffic import free_flow_time
from app.planning.budget import Map
from app.planning.search.annealer import Annealer, Paths
from app.planning.search.loop import BEST, CURRENT, Schedule
from app.planning.search.rider_order import with_riders_parted

MOST_VEHICLES = 20
MOST_TRIPS = 1000
STEPS_A_ROUND = 1000
# A part's steps are centred on this many of its trips.
_FOCUS_TRIPS = 100


class _Part(NamedTuple):
    annealer: Annealer
    schedule: Schedule
    # The whole instance's number for each of the part's nodes.
    nodes: Ints
    # For each start of the whole instance, the positions in its route that the part holds.
    spans: dict[int, slice]


def is_large(whole: Annealer, limit: int) -> bool:
    """Say whether an instance, with at most `limit` vehicles, is searched in parts."""
    trips = whole.instance.trips
    vehicles = min(limit, len(whole.visits) // 2 - trips)
    return trips > MOST_TRIPS or (vehicles > MOST_VEHICLES and trips > MOST_TRIPS // 2)


def run_round(whole: Annealer, schedule: Schedule, each: Map) -> int:
    """Search all parts once, from the current routes. Return the steps that they took in all.

    They share at most `schedule.steps`. The round's time is that of a trip that waits, or of one in
    the schedule's range.
    """
    paths, waiting, rng = whole.paths(CURRENT), whole.waiting(CURRENT), whole.rng
    whole.stand_on(paths)
    focus = rng.randrange(schedule.first_trip, schedule.stop_trip)
    if waiting and rng.random() < 0.8:
        focus = rng.choice(waiting)
    nodes = with_riders_parted(whole)
    at = int(nodes[2 * focus]["earliest"] + nodes[2 * focus + 1]["latest"]) // 2
    groups = list(_groups(whole, _vehicles(whole, paths, schedule.limit), paths, waiting, at))
    if schedule.only_to_serve:
        groups = [(starts, trips) for starts, trips in groups if trips]
    steps = max(min(STEPS_A_ROUND, schedule.steps // len(groups)), 2)
    parts = [
        part
        for starts, trips in groups
        if (
            part := _part(whole, nodes, paths, starts, trips, focus, schedule._replace(steps=steps))
        )
    ]
    taken = sum(each(lambda part: part.annealer.run(part.schedule), parts))
    _merge(whole, paths, parts)
    return max(taken, steps)


def _merge(whole: Annealer, old: Paths, parts: Sequence[_Part]) -> None:
    paths = dict(old)
    for annealer, _, nodes, spans in parts:
        found = {
            nodes[start]: nodes[path].tolist() for start, path in annealer.paths(CURRENT).items()
        }
        for start, span in spans.items():
            path = old.get(start, [])
            paths[start] = [*path[: span.start], *found.get(start, ()), *path[span.stop :]]
        whole.work.absences[nodes[: 2 * annealer.instance.trips : 2] // 2] = annealer.work.absences
    # A part takes it for granted that a vehicle with no stops left can drive on to its later ones.
    if not whole.stand_on(paths):
        whole.stand_on(old)
    elif _full_cost(whole, CURRENT) < _full_cost(whole, BEST):
        whole.keep_current()


def _full_cost(whole: Annealer, which: int) -> int:
    penalties = whole.instance.nodes["penalty"][::2][whole.waiting(which)]
    return whole.cost(which) + sum(penalties.tolist())


def _vehicles(whole: Annealer, paths: Paths, limit: int) -> list[int]:
    """The starts of the fleet, and of the cheapest idle vehicles that the limit has room for."""
    nodes = whole.instance.nodes
    starts = np.arange(2 * whole.instance.trips, len(nodes), 2)
    is_in_fleet = (nodes["kept"][starts] > 0) | np.isin(starts, list(paths))
    order = np.lexsort((nodes["penalty"][starts], ~is_in_fleet))
    room = min(limit, is_in_fleet.sum() + MOST_VEHICLES)
    chosen: list[int] = starts[order[: max(room, is_in_fleet.sum())]].tolist()
    return chosen


def _groups(
    whole: Annealer, starts: list[int], paths: Paths, waiting: list[int], at: int
) -> Iterator[tuple[list[int], list[int]]]:
    """Halve the vehicles and the waiting trips, again and again, by where they are at a time."""
    drive, place, rng = whole.instance.drive, whole.instance.nodes["place"], whole.rng
    early = whole.current["early"]
    ends = []
    for start in starts:
        path = paths.get(start, [start])
        position = int(early[path].searchsorted(at))
        ends.append((path[max(position - 2, 0)], path[min(position + 1, len(path) - 1)]))
    ends += [(2 * trip, 2 * trip + 1) for trip in waiting]
    places = place[np.array(ends)]
    stack = [(np.arange(len(ends)), -(-len(starts) // MOST_VEHICLES))]
    while stack:
        members, count = stack.pop()
        is_vehicle = members < len(starts)
        if count == 1:
            trips = [waiting[each - len(starts)] for each in members[~is_vehicle]]
            yield sorted(starts[each] for each in members[is_vehicle]), trips
            continue
        one, other = (places[members[rng.randrange(len(members))], end] for end in (0, 1))
        side = (drive[one, places[members]] - drive[other, places[members]]).sum(axis=1)
        members = members[np.argsort(side, kind="stable")]
        vehicles = np.flatnonzero(members < len(starts))
        cut = vehicles[len(vehicles) * (count // 2) // count]
        stack += [(members[:cut], count // 2), (members[cut:], count - count // 2)]


def _part(
    whole: Annealer,
    nodes: Records,
    paths: Paths,
    starts: list[int],
    waiting: list[int],
    focus: int,
    schedule: Schedule,
) -> _Part | None:
    """Make a part of some vehicles and waiting trips, without the trips far from `focus`."""
    own = [np.array(paths.get(start, ()), np.int64) for start in starts]
    trips = np.union1d(np.concatenate(own) // 2, np.array(waiting, np.int64))
    if not len(trips):
        return None
    near = trips[_around(trips, focus, MOST_TRIPS)]
    spans = {start: _span(whole, path, near) for start, path in zip(starts, own, strict=True)}
    held = [path[span] for path, span in zip(own, spans.values(), strict=True)]
    trips = np.union1d(np.concatenate(held) // 2, np.intersect1d(near, np.array(waiting, np.int64)))
    numbers = (np.append(2 * trips, starts)[:, None] + (0, 1)).ravel()
    instance = whole.instance._replace(nodes=nodes[numbers], trips=len(trips), linked=False)
    local = range(2 * len(trips), len(numbers), 2)
    for start, path, span in zip(local, own, spans.values(), strict=True):
        _hem_in(whole, instance.nodes[start : start + 2], path[: span.start], path[span.stop :])
    annealer = Annealer(instance, whole.rng.getrandbits(40))
    annealer.work.absences[:] = whole.work.absences[trips]
    renumbered = (numbers.searchsorted(path).tolist() for path in held)
    if not annealer.stand_on(dict(zip(local, renumbered, strict=True))):
        return None
    annealer.keep_current()
    centres = _around(trips, focus, _FOCUS_TRIPS)
    schedule = schedule._replace(
        limit=len(starts), first_trip=centres.start, stop_trip=centres.stop
    )
    return _Part(annealer, schedule, numbers, spans)


def _around(trips: Ints, focus: int, count: int) -> slice:
    """The positions of the `count` trips nearest in number, and so in time, to `focus`."""
    first = max(min(int(trips.searchsorted(focus)) - count // 2, len(trips) - count), 0)
    return slice(first, min(first + count, len(trips)))


def _span(whole: Annealer, path: Ints, trips: Ints) -> slice:
    """The shortest stretch of a route, from empty to empty, that holds its stops of these trips."""
    empty = np.append(0, np.flatnonzero(whole.current["load"][path] == 0) + 1)
    inside = np.flatnonzero((path // 2 >= trips[0]) & (path // 2 <= trips[-1]))
    if not len(inside):
        position = int(empty[empty <= np.sum(path // 2 < trips[0])][-1])
        return slice(position, position)
    return slice(int(empty[empty <= inside[0]][-1]), int(empty[empty > inside[-1]][0]))


def _hem_in(whole: Annealer, vehicle: Records, before: Ints, after: Ints) -> None:
    """Make a vehicle start after the stops before its part, and end in time for those after it."""
    nodes, clock, (start, end) = whole.instance.nodes, whole.instance.clock, vehicle
    if len(before) or len(after):
        start["kept"], start["penalty"] = 1, 0
    if len(before):
        start["place"] = nodes[before[-1]]["place"]
        start["opens"] = whole.times[before[-1]]["first"] + nodes[before[-1]]["dwell"]
        start["earliest"] = free_flow_time(clock, start["opens"])
    if len(after):
        end["place"] = nodes[after[0]]["place"]
        end["closes"] = whole.times[after[0]]["first"]
        end["latest"] = free_flow_time(clock, end["closes"])
