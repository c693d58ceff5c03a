"""Small worlds that can be checked by hand, and plain references to compare the allocator with."""

import random
from itertools import permutations

import numpy as np

from app.allocation.allocator import Allocator, Placement, Policy
from app.allocation.windows import timetables_of
from app.domain.checks.allocation import check_allocation
from app.domain.places import Place
from app.domain.traffic import FREE_FLOW, Traffic
from app.domain.travel import IMPOSSIBLE_S, Travel
from app.domain.windows import Booking, FreeWindow, RentalRequest, Timetable, free_windows
from app.travel.straight import StraightLine

A, B, C, D = PLACES = [Place(0.0, 0.01 * step) for step in range(4)]
RUSH = Traffic(times=(600, 1500, 2400, 3000), free_flow_times=(600, 1000, 1900, 2100))


class Table(Travel):
    """On a street A B C D, each step takes 100 s, but for the legs that are given."""

    def __init__(self, legs=None, traffic=FREE_FLOW):
        self.legs, self.traffic = legs or {}, traffic

    def drive_s(self, origin, destination):
        steps = round(abs(origin.lon - destination.lon) / 0.01)
        return self.legs.get((origin, destination), 100 * steps)

    def seconds(self, origins, destinations):
        rows = [[self.drive_s(origin, place) for place in destinations] for origin in origins]
        return np.array(rows, dtype=np.int64).reshape(len(origins), len(destinations))

    def distance_m(self, origin, destination):
        return 10.0 * self.drive_s(origin, destination)


def vehicle(name, origin, destination, free_from, due, *bookings, seats=4):
    return Timetable(
        name, seats, (FreeWindow(name, origin, destination, free_from, due),), bookings
    )


def ask(name, origin, destination, start, duration_s, slack_s=0, **more):
    end = start + duration_s + slack_s
    return RentalRequest(name, origin, destination, start, end, duration_s, **more)


def booked(name, origin, destination, start, duration_s, slack_s=0, **more):
    return Booking(ask(name, origin, destination, start, duration_s, slack_s, **more), start)


def allocator_of(*timetables, travel=None, **policy):
    allocator = Allocator(travel or Table(), Policy(**policy))
    allocator.load(timetables)
    return allocator


def where(timetables):
    """Each rental's vehicle and start."""
    return {
        booking.request.id: (timetable.vehicle_id, booking.start)
        for timetable in timetables
        for booking in timetable.bookings
    }


def answer(decision):
    return (decision.vehicle_id, decision.start) if isinstance(decision, Placement) else None


def violations(timetables, travel):
    return [
        violation
        for timetable in timetables
        for violation in check_allocation(
            timetable.idle,
            [booking.request for booking in timetable.bookings],
            [
                (booking.request.id, timetable.vehicle_id, booking.start, booking.end)
                for booking in timetable.bookings
            ],
            travel,
            timetable.seats,
        )
    ]


def start_in(window, request, travel, now=0):
    """The rule as the method states it."""
    leaves, due = max(window.earliest_departure, now), window.latest_arrival
    start = max(travel.arrival(window.origin, request.origin, leaves), request.earliest_departure)
    end = start + request.duration_s
    fits = (
        end <= request.latest_arrival
        and travel.arrival(request.destination, window.destination, end) <= due
        and travel.arrival(window.origin, window.destination, leaves) <= due
    )
    return start if fits else None


def added_s(window, request, travel):
    return (
        travel.drive_s(window.origin, request.origin)
        + travel.drive_s(request.destination, window.destination)
        - travel.drive_s(window.origin, window.destination)
    )


def scan(timetables, request, travel, now, rule="eft"):
    fits = []
    for timetable in timetables:
        suits = timetable.seats >= request.passengers and not request.needs - timetable.features
        for window in free_windows(timetable) if suits else ():
            if (start := start_in(window, request, travel, now)) is not None:
                added = added_s(window, request, travel)
                key = (start, added) if rule == "eft" else (added, start)
                fits.append((key, timetable.vehicle_id, start))
    return min(fits)[1:] if fits else None


def most_served(windows, requests, travel, fleet=()):
    """By trying every order of every subset in every window."""
    reachable = {frozenset()}
    for window in windows:
        if (
            travel.arrival(window.origin, window.destination, window.earliest_departure)
            > window.latest_arrival
        ):
            continue
        suited = [
            request
            for request in requests
            if all(
                request.passengers <= each.seats and request.needs <= each.features
                for each in fleet
                if each.id == window.vehicle_id
            )
        ]
        own = {
            frozenset(order)
            for count in range(len(suited) + 1)
            for order in permutations(suited, count)
            if _can_serve(window, order, travel)
        }
        reachable = {served | more for served in reachable for more in own if not served & more}
    return max(map(len, reachable))


def _can_serve(window, order, travel):
    place, free = window.origin, window.earliest_departure
    for request in order:
        start = max(travel.arrival(place, request.origin, free), request.earliest_departure)
        place, free = request.destination, start + request.duration_s
        if free > request.latest_arrival:
            return False
    return travel.arrival(place, window.destination, free) <= window.latest_arrival


def rough_world(seed, vehicles, requests, length_s=3600):
    """Asymmetric drives that break the triangle inequality, some impossible, some in rush hours."""
    rng = random.Random(seed)
    legs = {
        leg: IMPOSSIBLE_S if rng.random() < 0.1 else rng.choice((0, 50, 130, 310, 1700))
        for leg in permutations(PLACES, 2)
    }
    windows = []
    for number in range(vehicles):
        times = sorted(rng.sample(range(0, length_s + 1, 100), 3))
        for free_from, due in rng.choice(([(0, length_s)], [times[:2], times[1:]])):
            windows.append(FreeWindow(f"v{number}", *rng.choices(PLACES, k=2), free_from, due))
    asked = [
        ask(
            f"r{number}",
            *rng.choices(PLACES, k=2),
            rng.randrange(length_s - 600),
            rng.randrange(1, 700),
            rng.choice((0, 200, 900)),
            flexible=rng.random() < 0.5,
        )
        for number in range(requests)
    ]
    return windows, asked, Table(legs, rng.choice((FREE_FLOW, RUSH)))


def town(seed, vehicles, requests, degrees=0.1, length_s=4 * 3600):
    """More demand than supply, on straight lines."""
    rng, travel = random.Random(seed), StraightLine(30, 1.3)

    def place():
        return Place(rng.uniform(0, degrees), rng.uniform(0, degrees))

    windows = [FreeWindow(f"v{n}", place(), place(), 0, length_s) for n in range(vehicles)]
    asked = []
    for number in range(requests):
        ends = place(), place()
        start = rng.randrange(length_s * 9 // 10)
        asked.append(ask(f"r{number}", *ends, start, travel.drive_s(*ends) + 1, 900))
    return windows, asked, travel


def book_all(allocator, windows, requests, now=0):
    """Loads the windows and books what it can. Returns the timetables by vehicle."""
    timetables = {each.vehicle_id: each for each in timetables_of(windows, 4)}
    allocator.load(timetables.values())
    for request in requests:
        for timetable in getattr(allocator.decide(request, now), "timetables", ()):
            allocator.put(timetable)
            timetables[timetable.vehicle_id] = timetable
    return timetables
