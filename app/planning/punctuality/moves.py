"""The two halves of a step: taking a few trips out, and putting each back where it costs least."""

from app.jit.decorators import Ints, Records, compilable, record, variable
from app.jit.rng import below, uniform
from app.planning.instance import NOBODY, Instance
from app.planning.punctuality.route_cost import Model, route_cost
from app.planning.search.solution import link, refresh, unlink_trip
from app.planning.search.timing import find_first_times

# A place for a trip: the nodes that its two stops would follow. Until it `is_costed`, `cost` is
# only the added driving.
PLACE = record("pickup_after", "dropoff_after", "cost", "is_costed")

MOST_TRIPS = 6
# Overlooking a place now and then keeps the search from rebuilding what it has just taken apart.
_BLINK = 0.05


@compilable
def _risky_trip(instance: Instance, risks: Records, rng: Ints) -> int:
    """The pick-up of the riskiest of a few random trips."""
    chosen = 2 * below(rng, instance.trips)
    for _ in range(below(rng, 2 + instance.trips // 16)):
        other = 2 * below(rng, instance.trips)
        if risks[other + 1]["chance"] > risks[chosen + 1]["chance"]:
            chosen = other
    return chosen


@compilable
def _related_trip(instance: Instance, visits: Records, rng: Ints, pickup: int) -> int:
    """The pick-up of a trip beside this one in its route, or of one near it in time and place."""
    nodes, stops = instance.nodes, 2 * instance.trips
    if uniform(rng) < 0.4:
        # A removed stop still points to where it was.
        stop = visits[pickup + below(rng, variable(2))]
        node = stop["previous"] if uniform(rng) < 0.6 else stop["next"]
        if node < stops:
            return int(node - node % 2)
    # Trips are numbered in order of time.
    reach = 4 + instance.trips // 8
    low, high = max(pickup // 2 - reach, 0), min(pickup // 2 + reach + 1, instance.trips)
    chosen, nearest = pickup, 0
    for _ in range(reach // 4):
        other = 2 * (low + below(rng, high - low))
        apart = instance.drive[nodes[pickup]["place"], nodes[other]["place"]]
        if chosen == pickup or apart < nearest:
            chosen, nearest = other, apart
    return chosen


@compilable
def take_out(instance: Instance, visits: Records, risks: Records, rng: Ints, taken: Ints) -> int:
    """Remove a few related trips, and return how many. `taken` gets their pick-ups, shuffled.

    Returns -1 if what is left of a route is not valid.
    """
    count, pickup = 0, _risky_trip(instance, risks, rng)
    for _ in range(1 + below(rng, variable(MOST_TRIPS))):
        start = visits[pickup]["start"]
        if start != NOBODY and not risks[pickup]["stays"]:
            unlink_trip(visits, pickup)
            if not refresh(instance, visits, start):
                return -1
            position = below(rng, count + 1)
            taken[count] = taken[position]
            taken[position] = pickup
            count += 1
        if count:
            pickup = _related_trip(instance, visits, rng, taken[below(rng, count)])
    return count


@compilable
def _list_places(
    instance: Instance, visits: Records, rng: Ints, pickup: int, places: Records
) -> int:
    """List the places that time windows do not rule out at a glance, and return how many."""
    nodes, drive = instance.nodes, instance.drive
    board, alight = nodes[pickup], nodes[pickup + 1]
    origin, destination = board["place"], alight["place"]
    count = 0
    for start in range(2 * instance.trips, len(visits), 2):
        after = start
        while after != start + 1 and visits[after]["early"] <= board["latest"]:
            before, after = after, visits[after]["next"]
            if visits[after]["late"] < board["earliest"]:
                continue
            here, there = nodes[before]["place"], nodes[after]["place"]
            at = max(visits[before]["early"] + drive[here, origin], board["earliest"])
            detour = drive[here, origin] + drive[origin, there] - drive[here, there]
            last, following, here = pickup, after, origin
            while at <= min(alight["latest"], visits[following]["late"]) and count < len(places):
                there = nodes[following]["place"]
                arrives, onward = at + drive[here, destination], drive[destination, there]
                if (
                    arrives <= min(alight["latest"], visits[following]["late"] - onward)
                    and uniform(rng) >= _BLINK
                ):
                    place = places[count]
                    place["pickup_after"], place["dropoff_after"] = before, last
                    place["cost"] = detour + arrives - at + onward - drive[here, there]
                    place["is_costed"] = 0
                    count += 1
                at = max(at + drive[here, there], nodes[following]["earliest"])
                if following == start + 1 or at > visits[following]["late"]:
                    break
                last, following, here = following, visits[following]["next"], there
    return count


@compilable
def put_back(
    instance: Instance,
    visits: Records,
    times: Records,
    model: Model,
    rng: Ints,
    pickup: int,
    places: Records,
) -> bool:
    """Give a trip its cheapest valid place, and say whether it has one.

    A place seldom costs less than its driving. So places are costed in that order, and only until
    one beats the driving of all the rest.
    """
    count = _list_places(instance, visits, rng, pickup, places)
    while count:
        cheapest = 0
        for number in range(count):
            if places[number]["cost"] < places[cheapest]["cost"]:
                cheapest = number
        place = places[cheapest]
        link(visits, place["pickup_after"], pickup)
        link(visits, place["dropoff_after"], pickup + 1)
        start = visits[pickup]["start"]
        valid = refresh(instance, visits, start)
        if valid and place["is_costed"] and instance.coupled:
            valid = find_first_times(instance, visits, times, start)
        if valid:
            cost = route_cost(instance, visits, times, model, start, variable(0) > 0)
            if place["is_costed"]:
                model.risks[start]["cost"] = cost
                return True
            place["cost"], place["is_costed"] = int(cost - model.risks[start]["cost"]), 1
        else:
            count -= 1
            places[cheapest] = places[count]
        unlink_trip(visits, pickup)
        refresh(instance, visits, start)
    return False
