"""A solution as linked lists over the nodes, with cached times that make insertion checks quick."""

from app.domain.travel import IMPOSSIBLE_S
from app.jit.decorators import Records, compilable, record
from app.planning.instance import MOVE_COST, NOBODY, Instance

VISIT = record(
    "next",
    "previous",
    # The start node of the vehicle that calls here, or NOBODY. Its end node is one higher.
    "start",
    # On the road clock: the soonest arrival, and the last one that keeps the rest on time.
    "early",
    "late",
    # From the start to here.
    "load",
    "cost",
    "rank",
)


@compilable
def link(visits: Records, before: int, node: int) -> None:
    """Put a node into a route, just after `before`."""
    after = visits[before]["next"]
    visits[node]["previous"] = before
    visits[node]["next"] = after
    visits[node]["start"] = visits[before]["start"]
    visits[before]["next"] = node
    visits[after]["previous"] = node


@compilable
def unlink_trip(visits: Records, pickup: int) -> None:
    """Take a trip's pick-up and drop-off out of their route."""
    for node in range(pickup, pickup + 2):
        before, after = visits[node]["previous"], visits[node]["next"]
        visits[before]["next"] = after
        visits[after]["previous"] = before
        visits[node]["start"] = NOBODY


@compilable
def is_idle(visits: Records, start: int) -> bool:
    """Say whether the vehicle with this start node has no stops."""
    return bool(visits[start]["next"] == start + 1)


@compilable
def refresh(instance: Instance, visits: Records, start: int) -> bool:
    """Recompute a route's caches, and say whether it keeps its windows, seats and needs.

    Without the triangle inequality, even a removal can break a route.
    """
    nodes, drive = instance.nodes, instance.drive
    idle = is_idle(visits, start)
    early, load, cost, rank = nodes[start]["earliest"], 0, 0, 0
    visits[start]["early"] = early
    if not idle:
        cost = nodes[start]["penalty"]
    seats, lacks = nodes[start]["seats"], ~nodes[start]["features"]
    valid = True
    node = start
    while node != start + 1:
        before, node = nodes[node], visits[node]["next"]
        here, visit = nodes[node], visits[node]
        leg = drive[before["place"], here["place"]]
        early = max(early + before["service"] + leg, here["earliest"])
        load += here["load"]
        rank += 1
        if leg < IMPOSSIBLE_S:
            cost += leg
        if node < start and here["slot"] != NOBODY and here["slot"] != nodes[start]["slot"]:
            cost += MOVE_COST
        if early > here["latest"] or load > max(seats, here["load"]) or here["needs"] & lacks:
            valid = False
        visit["start"] = start
        visit["early"] = early
        visit["load"] = load
        visit["cost"] = cost
        visit["rank"] = rank
    late = nodes[node]["latest"]
    while node != start:
        visits[node]["late"] = late
        after, node = nodes[node], visits[node]["previous"]
        here = nodes[node]
        late = min(late - drive[here["place"], after["place"]] - here["service"], here["latest"])
    return valid or idle


@compilable
def fleet_size(instance: Instance, visits: Records) -> int:
    """Count the vehicles that have stops or are kept."""
    size = 0
    for start in range(2 * instance.trips, len(visits), 2):
        if instance.nodes[start]["kept"] or not is_idle(visits, start):
            size += 1
    return size


@compilable
def is_waiting(instance: Instance, visits: Records, pickup: int) -> bool:
    """Whether the trip is to be served, and has no vehicle."""
    return bool(visits[pickup]["start"] == NOBODY and instance.nodes[pickup]["penalty"] > 0)


@compilable
def copy_visits(source: Records, target: Records) -> None:
    """Overwrite one solution with another."""
    for node in range(len(source)):
        target[node] = source[node]
