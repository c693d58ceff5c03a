"""The margin before a rental, in every way of allocating."""

import itertools
import math
from typing import get_args

import pytest

from app.allocation.batch.methods import Method, allocate
from tests.allocation.tiny import A, D, Table, allocator_of, answer, ask, booked, town, vehicle


def noisy(travel):
    travel.sigma = 0.3
    return travel


@pytest.mark.parametrize("method", get_args(Method))
def test_every_rental_has_its_margin(method):
    windows, requests, travel = town(1, vehicles=4, requests=60)
    clock = itertools.count().__next__
    result = allocate(
        windows,
        requests,
        noisy(travel),
        method,
        seats=4,
        seconds=6,
        clock=clock,
        rentals_on_time=0.95,
    )
    by_id = {each.id: each for each in requests}
    assert len(result.assignments) > 15
    for window in windows:
        place, free, driven_s = window.origin, window.earliest_departure, 0
        own = (each for each in result.assignments if each.vehicle_id == window.vehicle_id)
        for each in sorted(own, key=lambda it: it.start):
            request = by_id[each.request_id]
            drive_s = travel.drive_s(place, request.origin)
            assert free + drive_s + 0.637 * math.hypot(drive_s, driven_s) <= each.start + 300
            place, free = request.destination, each.end
            driven_s = travel.drive_s(request.origin, request.destination)


def test_a_new_rental_leaves_the_next_one_its_margin_unless_it_is_promised():
    travel = noisy(Table({(A, D): 3000}))
    taken = vehicle("v", A, D, 0, 20_000, booked("later", D, D, 10_000, 100))
    allocator = allocator_of(taken, travel=travel, rentals_on_time=0.95)
    # Its own drive of 3,000 s may overrun by 1,914 s.
    fits, tight = ask("r", A, D, 5386, 3000), ask("r", A, D, 5387, 3000)
    assert answer(allocator.decide(fits, 0)) == ("v", 5386)
    assert answer(allocator.decide(tight, 0)) is None
    assert answer(allocator.decide(tight, 0, is_promised=True)) == ("v", 5387)
