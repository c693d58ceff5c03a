"""The exact times of routes, in real seconds, under every rule.

Each rule only ever asks for a stop to be later than some other stop allows. So applying them
until nothing moves gives the earliest valid times, and the mirror image gives the latest.
"""

from app.jit.decorators import Records, compilable, compiled, record
from app.jit.traffic import arrival, first_time, free_flow_time, latest_departure
from app.planning.instance import NO_LIMIT, NOBODY, Instance
from app.planning.search.solution import is_idle

# `moving` is the road time from the start to here, if the vehicle never waited.
TIMES = record("first", "last", "first_free_flow", "moving")

# Stops that push each other round in a circle may cease to when the traffic changes.
_RUSH_PASSES = 500


@compilable
def _riders_last_dropoff(instance: Instance, visits: Records, pickup: int) -> int:
    while instance.nodes[pickup]["follows"]:
        pickup -= 2 * int(instance.nodes[pickup]["follows"])
        if visits[pickup]["start"] != NOBODY:
            return pickup + 1
    return NOBODY


@compilable
def _boards_no_sooner(instance: Instance, pickup: int, ride_ends: int) -> int:
    """The first time for a pick-up that keeps a ride that ends then within its limits."""
    node, clock = instance.nodes[pickup], instance.clock
    sets_off = first_time(clock, free_flow_time(clock, ride_ends) - node["ride"])
    return int(max(sets_off, ride_ends - node["ride_s"]) - node["dwell"])


@compilable
def _wait_for_traffic(instance: Instance, visits: Records, pickup: int, at: int) -> int:
    """The first time from `at` for a pick-up whose ride, with no waits, is within its limits.

    If there is none, the time returned is after its window. Each try is later by as much as the
    ride was too long, which may be one second, so a rush hour can take thousands of tries.
    """
    nodes = instance.nodes
    while at <= nodes[pickup]["closes"]:
        node, reached = pickup, at
        while node != pickup + 1:
            before, node = nodes[node], visits[node]["next"]
            leg = instance.drive[before["place"], nodes[node]["place"]]
            reached = arrival(instance.clock, reached + before["dwell"], leg)
        boards = _boards_no_sooner(instance, pickup, reached)
        if boards <= at:
            break
        at = boards
    return at


@compilable
def _delay_route(instance: Instance, visits: Records, times: Records, start: int) -> int:
    """Apply every rule once. Returns how many stops moved, or -1 if a rule cannot be kept."""
    nodes, clock = instance.nodes, instance.clock
    moved, moving = 0, 0
    node = start
    while node != start + 1:
        before, leaves = nodes[node], times[node]["first"] + nodes[node]["dwell"]
        node = visits[node]["next"]
        here = nodes[node]
        leg = instance.drive[before["place"], here["place"]]
        moving += before["service"] + leg
        times[node]["moving"] = moving
        at = max(times[node]["first"], arrival(clock, leaves, leg))
        dropoff = _riders_last_dropoff(instance, visits, node)
        if dropoff != NOBODY:
            at = max(at, times[dropoff]["first"])
        if at > here["closes"]:
            return -1
        if instance.linked and at > times[node]["first"]:
            moved += 1
        times[node]["first"] = at
        times[node]["first_free_flow"] = free_flow_time(clock, at)
        if node < start and node % 2 == 1 and nodes[node - 1]["ride"] < NO_LIMIT:
            pickup = nodes[node - 1]
            if moving - times[node - 1]["moving"] - pickup["service"] > pickup["ride"]:
                return -1
            boards = _boards_no_sooner(instance, node - 1, at)
            if boards > times[node - 1]["first"]:
                if clock.shape[1]:
                    boards = _wait_for_traffic(instance, visits, node - 1, boards)
                times[node - 1]["first"] = boards
                moved += 1
    return moved


@compilable
def _starts_affected(instance: Instance, visits: Records, only: int) -> tuple[int, int]:
    """The range of starts whose times may change with those of the route `only`."""
    if only == NOBODY or instance.linked:
        return 2 * instance.trips, len(visits)
    return only, only + 1


@compiled
def find_first_times(instance: Instance, visits: Records, times: Records, only: int) -> bool:
    """Fill in each stop's earliest valid time, and say whether valid times exist.

    `only` is the start of the one route that changed, or NOBODY for all routes.
    """
    low, high = _starts_affected(instance, visits, only)
    for start in range(low, high, 2):
        node = start
        while node != start + 1:
            times[node]["first"] = instance.nodes[node]["opens"]
            node = visits[node]["next"]
        times[node]["first"] = instance.nodes[node]["opens"]
    # Stops that still move after a pass for each one are pushing each other round in a circle.
    for _ in range(2 * instance.trips + 2 + (_RUSH_PASSES if instance.clock.shape[1] else 0)):
        moved = 0
        for start in range(low, high, 2):
            if not is_idle(visits, start):
                count = _delay_route(instance, visits, times, start)
                if count < 0:
                    return False
                moved += count
        if moved == 0:
            return True
    return False


@compilable
def _lower(times: Records, node: int, at: int) -> bool:
    if at >= times[node]["last"]:
        return False
    times[node]["last"] = at
    return True


@compilable
def _advance_route(instance: Instance, visits: Records, times: Records, start: int) -> bool:
    nodes, clock = instance.nodes, instance.clock
    moved = False
    node = visits[start + 1]["previous"]
    while node != start:
        here, after = nodes[node], visits[node]["next"]
        arrives = times[after]["last"]
        leg = instance.drive[here["place"], nodes[after]["place"]]
        leaves = latest_departure(clock, arrives, leg)
        moved |= _lower(times, node, leaves - here["dwell"])
        if here["ride"] < NO_LIMIT:
            ride_ends = free_flow_time(clock, times[node]["last"] + here["dwell"]) + here["ride"]
            moved |= _lower(times, node + 1, first_time(clock, ride_ends + 1) - 1)
            moved |= _lower(times, node + 1, times[node]["last"] + here["dwell"] + here["ride_s"])
        dropoff = _riders_last_dropoff(instance, visits, node)
        if dropoff != NOBODY:
            moved |= _lower(times, dropoff, times[node]["last"])
        node = visits[node]["previous"]
    return moved


@compiled
def find_last_times(instance: Instance, visits: Records, times: Records, only: int) -> None:
    """Fill in each stop's latest valid time. Call it only for routes that have valid times."""
    low, high = _starts_affected(instance, visits, only)
    for start in range(low, high, 2):
        node = start + 1
        while node != start:
            times[node]["last"] = instance.nodes[node]["closes"]
            node = visits[node]["previous"]
    moved = True
    while moved:
        moved = False
        for start in range(low, high, 2):
            moved |= _advance_route(instance, visits, times, start)
