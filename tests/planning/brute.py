"""The true best plan of a tiny problem, by trying everything, and random problems to try it on."""

from dataclasses import replace
from itertools import combinations, pairwise, permutations, product

from app.domain.plans import LiveFleet, VehicleStart
from app.domain.traffic import FREE_FLOW, Traffic
from app.domain.travel import IMPOSSIBLE_S
from tests.planning.tiny import Table, place, problem, trip

RUSH = Traffic(times=(300, 900, 1500, 2000), free_flow_times=(300, 640, 1240, 1400))


def random_travel(random, places=5):
    legs = {}
    if random.random() < 0.7:
        for leg in permutations(range(places), 2):
            usual = random.randint(0, 300)
            legs[leg] = random.choices([usual, 0, 2000, IMPOSSIBLE_S], [20, 1, 2, 1])[0]
    return Table(legs, RUSH if random.random() < 0.3 else FREE_FLOW)


def random_trip(random, name, span_s, places=5):
    earliest = random.randint(0, span_s)
    return trip(
        name,
        random.randrange(places),
        random.randrange(places),
        earliest,
        earliest + random.randint(100, 900),
        passengers=random.choice([1, 1, 1, 2, 3]),
        person_id=random.choice([None, None, "p", "q"]),
        shareable=random.random() < 0.85,
    )


def random_live(random):
    vehicles = tuple(
        VehicleStart(f"c-{number}", place(random.randrange(5)), random.randint(-300, 300))
        for number in random.sample(range(1, 5), random.randint(0, 3))
    )
    flags = {"may_grow": random.random() < 0.6, "may_shrink": random.random() < 0.6}
    return LiveFleet(-300, vehicles, **flags)


def random_problem(random, trips, *, is_live=False):
    span_s = random.choice([50, 150, 600]) * trips
    return problem(
        *(random_trip(random, f"t{number}", span_s) for number in range(trips)),
        from_base=random.random() < 0.3,
        live=random_live(random) if is_live else None,
        seats=random.choice([2, 4]),
        boarding_s=random.choice([0, 0, 25]),
        ridesharing=random.random() < 0.85,
        max_ride_factor=random.choice([None, None, 1, 1.6]),
    )


def best(asked, travel, trips):
    """The fewest vehicles that serve these trips and their least driving, or None."""
    if not trips:
        return _fleet_size(asked, []), 0
    found = []
    for groups in sorted(_partitions(list(trips)), key=len):
        if found and len(groups) > min(found)[0]:
            break
        orders = [list(_orders(asked, travel, [], group, [])) for group in groups]
        for routes, starts in product(product(*orders), _starts(asked, len(groups))):
            driving = _driving(asked, travel, routes, starts)
            if driving < IMPOSSIBLE_S and _has_times(asked, travel, routes, starts):
                found.append((_fleet_size(asked, starts), driving))
    return min(found, default=None)


def least_driving_with_register(asked, travel, trips):
    """The least that the registered vehicles drive to serve all these trips, or None."""
    starts = [None] * len(asked.vehicles)
    if live := asked.live:
        known = {start.vehicle_id: start for start in live.vehicles}
        at_base = VehicleStart("", asked.cluster.base, live.now)
        starts = [known.get(vehicle.id, at_base) for vehicle in asked.vehicles]
    found = []
    for choice in product(range(len(starts)), repeat=len(trips)):
        orders, used = [], sorted(set(choice))
        for slot in used:
            vehicle = asked.vehicles[slot]
            own = [each for each, chosen in zip(trips, choice, strict=True) if chosen == slot]
            seated = replace(asked, rules=replace(asked.rules, seats=vehicle.seats))
            suits = all(each.needs <= vehicle.features for each in own)
            orders.append(list(_orders(seated, travel, [], own, [])) if suits else [])
        for routes in product(*orders):
            arguments = asked, travel, routes, [starts[slot] for slot in used]
            if _driving(*arguments) < IMPOSSIBLE_S and _has_times(*arguments):
                found.append(_driving(*arguments))
    return min(found, default=None)


def _fleet_size(asked, starts):
    """Existing vehicles count even when idle, if the fleet grows or may not shrink."""
    live = asked.live
    if live is None:
        return len(starts)
    added = sum(start not in live.vehicles for start in starts)
    return len(live.vehicles) + added if added or not live.may_shrink else len(starts)


def _partitions(trips):
    if not trips:
        yield []
        return
    for size in range(len(trips)):
        for others in combinations(trips[1:], size):
            for rest in _partitions([each for each in trips[1:] if each not in others]):
                yield [[trips[0], *others], *rest]


def _orders(asked, travel, route, waiting, aboard):
    """A stop is a trip, and whether it ends there."""
    if not _has_times(asked, travel, [route], [None]):
        return
    if not waiting and not aboard:
        yield route
    for each in aboard:
        rest = [other for other in aboard if other is not each]
        yield from _orders(asked, travel, [*route, (each, True)], waiting, rest)
    for each in waiting:
        riders = [*aboard, each]
        may_share = asked.rules.ridesharing and all(rider.shareable for rider in riders)
        if sum(r.passengers for r in riders) <= asked.rules.seats and (may_share or not aboard):
            rest = [other for other in waiting if other is not each]
            yield from _orders(asked, travel, [*route, (each, False)], rest, riders)


def _starts(asked, count):
    if asked.live is None:
        return [[None] * count]
    added = [VehicleStart("", asked.cluster.base, asked.live.now)] * count * asked.live.may_grow
    return set(permutations([*asked.live.vehicles, *added], count))


def _place(stop):
    return stop[0].destination if stop[1] else stop[0].origin


def _driving(asked, travel, routes, starts):
    base = [asked.cluster.base] if asked.from_base else []
    return sum(
        travel.drive_s(*leg)
        for route, start in zip(routes, starts, strict=True)
        for leg in pairwise([*([start.place] if start else base), *map(_place, route), *base])
    )


def _has_times(asked, travel, routes, starts):
    """Delay stops until no rule is broken, or one is late."""
    at = {(each.id, ends): each.earliest_departure for route in routes for each, ends in route}
    while True:
        moved = False
        for (each, ends), least in _least_times(asked, travel, routes, starts, at):
            if least > each.latest_arrival:
                return False
            if least > at[each.id, ends]:
                at[each.id, ends], moved = least, True
        if not moved:
            return True


def _least_times(asked, travel, routes, starts, at):
    rules, traffic = asked.rules, travel.traffic
    for route, start in zip(routes, starts, strict=True):
        if start:
            yield route[0], travel.arrival(start.place, _place(route[0]), start.ready_at)
        for before, stop in pairwise(route):
            leaves = at[before[0].id, before[1]] + rules.boarding_s
            yield stop, travel.arrival(_place(before), _place(stop), leaves)
    done = [each for route in routes for each, ends in route if ends]
    for each in done:
        if each.max_ride_s is not None:
            yield (each, False), at[each.id, True] - each.max_ride_s - rules.boarding_s
    if rules.max_ride_factor:
        for each in done:
            longest = int(rules.max_ride_factor * travel.drive_s(each.origin, each.destination))
            sets_off = traffic.first_time(traffic.free_flow_time(at[each.id, True]) - longest)
            yield (each, False), sets_off - rules.boarding_s
    done.sort(key=lambda each: (each.earliest_departure, each.latest_arrival, each.id))
    for first, second in combinations(done, 2):
        if first.person_id is not None and first.person_id == second.person_id:
            yield (second, False), at[first.id, True]
