"""Vehicles with seats and features of their own, and requests that need them."""

import itertools
from random import Random
from typing import get_args

import pytest

from app.allocation.batch.methods import Method, allocate
from app.allocation.windows import timetables_of
from app.domain.checks.allocation import check_allocation
from app.domain.plans import RegisteredVehicle
from tests.allocation.tiny import (
    A,
    Table,
    allocator_of,
    answer,
    ask,
    booked,
    most_served,
    rough_world,
    scan,
    town,
    vehicle,
    where,
)

RAMP, SEAT = frozenset({"ramp"}), frozenset({"child_seat"})
CAR = vehicle("car", A, A, 0, 1000)
VAN = vehicle("van", A, A, 0, 1000)._replace(features=RAMP)


def mixed(seed, windows, requests):
    rng, words = Random(seed), (frozenset(), RAMP, SEAT, RAMP | SEAT)
    names = sorted({window.vehicle_id for window in windows})
    fleet = [RegisteredVehicle(name, rng.choice((2, 5)), rng.choice(words)) for name in names]
    return fleet, [
        each._replace(passengers=rng.choice((1, 1, 3)), needs=rng.choices(words, (5, 2, 2, 1))[0])
        for each in requests
    ]


@pytest.mark.parametrize("method", get_args(Method))
def test_every_method_keeps_to_needs_and_exact_matches_brute_force(method):
    for seed in range(15):
        windows, requests, travel = rough_world(seed, vehicles=3, requests=5)
        fleet, requests = mixed(seed, windows, requests)
        clock = itertools.count().__next__
        result = allocate(windows, requests, travel, method, seats=4, vehicles=fleet, clock=clock)
        assert check_allocation(windows, requests, result.assignments, travel, 4, fleet) == []
        if method == "exact":
            most = most_served(windows, requests, travel, fleet)
            assert len(result.assignments) == result.bound.most == most


def test_the_index_agrees_with_a_scan_while_vehicles_are_refitted_and_sold():
    windows, requests, travel = town(1, vehicles=60, requests=150)
    fleet, requests = mixed(1, windows, requests)
    held = {each.vehicle_id: each for each in timetables_of(windows, 4, fleet)}
    allocator, rng = allocator_of(*held.values(), travel=travel, max_moves=0), Random(1)
    for number, request in enumerate(requests):
        assert answer(allocator.decide(request, 0)) == scan(held.values(), request, travel, 0)
        name = rng.choice(sorted(held))
        if number % 5:
            held[name] = held[name]._replace(features=rng.choice((frozenset(), RAMP, SEAT)))
            allocator.put(held[name])
        else:
            allocator.remove(held.pop(name).vehicle_id)


def test_a_rental_moves_to_free_the_only_vehicle_that_suits():
    van = VAN._replace(bookings=(booked("plain", A, A, 100, 500),))
    decision = allocator_of(CAR, van).decide(ask("r", A, A, 200, 100, needs=RAMP), 0)
    assert where(decision.timetables) == {"plain": ("car", 100), "r": ("van", 200)}


def test_a_rental_is_never_moved_to_a_vehicle_that_lacks_its_needs():
    van = VAN._replace(bookings=(booked("first", A, A, 100, 500, needs=RAMP),))
    refusal = allocator_of(CAR, van).decide(ask("r", A, A, 200, 100, needs=RAMP), 0)
    assert refusal == ("needs_not_met", "No vehicle with ramp is free for that long at that time.")


def test_needs_must_be_met_by_one_vehicle():
    allocator = allocator_of(CAR._replace(features=SEAT), VAN)
    refusal = allocator.decide(ask("r", A, A, 200, 100, needs=RAMP | SEAT), 0)
    assert refusal == ("needs_not_met", "No vehicle for rent has child_seat and ramp.")


def test_the_checker_knows_each_vehicles_seats_and_features():
    request, fleet = ask("r", A, A, 0, 9, passengers=3, needs=RAMP), [RegisteredVehicle("car", 2)]
    assert check_allocation(CAR.idle, [request], [("r", "car", 0, 9)], Table(), 4, fleet) == [
        "r has more passengers than there are seats",
        "r needs ramp, which car lacks",
    ]
