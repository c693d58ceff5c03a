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
    # Those aboard on leaving, and the drive to the next node.
    "load",
    "leg",
    # Of an end: what the whole route costs.
    "cost",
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
    early, load, cost = nodes[start]["earliest"], 0, 0 if idle else nodes[start]["penalty"]
    visits[start]["early"] = early
    seats, lacks = nodes[start]["seats"], ~nodes[start]["features"]
    valid = True
    node = start
    while node != start + 1:
        before, left, node = nodes[node], visits[node], visits[node]["next"]
        here, visit = nodes[node], visits[node]
        leg = left["leg"] = drive[before["place"], here["place"]]
        early = max(early + before["service"] + leg, here["earliest"])
        load += here["load"]
        if leg < IMPOSSIBLE_S:
            cost += leg
        if node < start and here["slot"] != NOBODY and here["slot"] != nodes[start]["slot"]:
            cost += MOVE_COST
        if early > here["latest"] or load > max(seats, here["load"]) or here["needs"] & lacks:
            valid = False
        visit["start"] = start
        visit["early"] = early
        visit["load"] = load
    visits[node]["cost"] = cost
    late = nodes[node]["latest"]
    while node != start:
        visits[node]["late"] = late
        node = visits[node]["previous"]
        late = min(late - visits[node]["leg"] - nodes[node]["service"], nodes[node]["latest"])
    return valid or idle


@compilable
def refresh_around(instance: Instance, visits: Records, pickup: int) -> None:
    """Update the caches after a valid insertion, only as far as they change. It leaves the cost."""
    nodes, drive = instance.nodes, instance.drive
    start, node = visits[pickup]["start"], visits[pickup]["previous"]
    aboard = True
    while node != start + 1:
        before, left, node = nodes[node], visits[node], visits[node]["next"]
        here, visit = nodes[node], visits[node]
        leg = left["leg"] = drive[before["place"], here["place"]]
        early = max(left["early"] + before["service"] + leg, here["earliest"])
        if not aboard and early == visit["early"]:
            break
        visit["early"], visit["load"] = early, left["load"] + here["load"]
        aboard &= node != pickup + 1
    node, aboard = pickup + 1, True
    while node != start:
        here, visit = nodes[node], visits[node]
        late = min(visits[visit["next"]]["late"] - visit["leg"] - here["service"], here["latest"])
        if not aboard and late == visit["late"]:
            break
        visit["late"] = late
        aboard &= node != pickup
        node = visit["previous"]


@compilable
def total_cost(instance: Instance, visits: Records) -> int:
    """Add up what the routes cost in driving, vehicles and trips that changed vehicle."""
    cost = 0
    for end in range(2 * instance.trips + 1, len(visits), 2):
        cost += visits[end]["cost"]
    return cost


@compilable
def fleet_size(instance: Instance, visits: Records) -> int:
    """Count the vehicles that have stops or are kept."""
    size = 0
    for start in range(2 * instance.trips, len(visits), 2):
        if instance.nodes[start]["kept"] or not is_idle(visits, start):
            size += 1
    return size


@compilable
def copy_visits(source: Records, target: Records) -> None:
    """Overwrite one solution with another."""
    for node in range(len(source)):
        target[node] = source[node]
