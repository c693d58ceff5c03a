"""Tiny problems with fixed spans, and what the best plan for one serves, by trying everything."""

from dataclasses import replace
from itertools import combinations, product

from app.domain.plans import LiveFleet, RegisteredVehicle, VehicleStart
from app.domain.spans import FixedSpan
from app.domain.travel import IMPOSSIBLE_S
from tests.planning.brute import random_trip
from tests.planning.tiny import place, problem


def span(name, origin, destination, start, end, vehicle_id=None, **fields):
    origin = None if origin is None else place(origin)
    return FixedSpan(name, origin, place(destination), start, end, vehicle_id, **fields)


def with_fleet(asked, names, *spans):
    """The problem for a vehicle of each of these names, all at place 0 from time 0."""
    starts = tuple(VehicleStart(name, place(0), 0) for name in names)
    vehicles = tuple(RegisteredVehicle(name, asked.rules.seats) for name in names)
    return replace(asked, vehicles=vehicles, live=LiveFleet(0, starts), spans=spans, advise=False)


def random_span(random, name):
    start = random.randint(200, 1800)
    return span(
        name,
        random.choice([None, *range(5)]),
        random.randrange(5),
        start,
        start + random.randint(1, 600),
        random.choice([None, "a", "b"]),
        slack_s=random.choice([0, 0, 300]),
        gives_way=random.random() < 0.4,
    )


def random_problem_with_spans(random, **rules):
    trips = [replace(random_trip(random, f"t{n}", 1800), person_id=None) for n in range(3)]
    asked = problem(*trips, boarding_s=random.choice([0, 25]), **rules)
    return with_fleet(asked, "ab", *(random_span(random, f"s{n}") for n in range(2)))


def most_served(asked, travel):
    """The most trips, and with them the most spans. None if the firm spans cannot be kept."""
    firm = [each for each in asked.spans if not each.gives_way]
    loose = [each for each in asked.spans if each.gives_way]
    for trips, spans in product(range(len(asked.trips), -1, -1), range(len(loose), -1, -1)):
        for some, others in product(combinations(asked.trips, trips), combinations(loose, spans)):
            if least_driving(asked, travel, [*some, *others, *firm]) < IMPOSSIBLE_S:
                return trips, spans + len(firm)
    return None


def least_driving(asked, travel, jobs):
    """The least that the vehicles drive to do all these trips and spans."""
    starts = asked.live.vehicles
    able = [
        [it for it in starts if getattr(job, "vehicle_id", None) in (None, it.vehicle_id)]
        for job in jobs
    ]
    return min(
        sum(
            _rest(asked, travel, it.place, it.ready_at, _own(jobs, chosen, it), frozenset())
            for it in starts
        )
        for chosen in product(*able)
    )


def _own(jobs, chosen, start):
    return frozenset(job for job, each in zip(jobs, chosen, strict=True) if each is start)


def _rest(asked, travel, here, now, waiting, aboard):
    if not waiting and not aboard:
        return 0
    least = IMPOSSIBLE_S
    for there, at, due, then in _moves(asked, travel, here, now, waiting, aboard):
        if at <= due:
            least = min(least, travel.drive_s(here, there) + _rest(asked, travel, *then))
    return least


def _moves(asked, travel, here, now, waiting, aboard):
    stay_s = asked.rules.boarding_s
    for job in aboard:
        at = travel.arrival(here, there := job.destination, now)
        yield there, at, job.latest_arrival, (there, at + stay_s, waiting, aboard - {job})
    for job in waiting:
        at, rest = travel.arrival(here, there := job.origin or here, now), waiting - {job}
        if isinstance(job, FixedSpan):
            if not aboard:
                free_at = max(at, job.start) + job.end - job.start
                yield there, at, job.start + job.slack_s, (job.destination, free_at, rest, aboard)
            continue
        riders, at = aboard | {job}, max(at, job.earliest_departure)
        may_share = not aboard or all(each.shareable for each in riders)
        if may_share and sum(each.passengers for each in riders) <= asked.rules.seats:
            yield there, at, job.latest_arrival, (there, at + stay_s, rest, riders)
