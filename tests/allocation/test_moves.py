import random

import pytest

from app.allocation.allocator import Allocator, Placement, Policy
from app.allocation.windows import timetables_of
from app.domain.windows import free_windows
from tests.allocation.tiny import (
    A,
    B,
    C,
    D,
    Table,
    allocator_of,
    answer,
    ask,
    book_all,
    booked,
    rough_world,
    town,
    vehicle,
    violations,
    where,
)

# Only v1 is free for the whole of the long request. Either vehicle can take the short rental.
SHORT = booked("short", B, B, 1000, 100)
FLEET = vehicle("v1", A, A, 0, 5000, SHORT), vehicle("v2", B, B, 0, 1500)
LONG = ask("long", A, A, 1000, 3000)


def test_a_rental_changes_vehicle_to_make_room_and_keeps_its_time():
    decision = allocator_of(*FLEET).decide(LONG, 0)
    assert answer(decision) == ("v1", 1000)
    assert where(decision.timetables) == {"long": ("v1", 1000), "short": ("v2", 1000)}


def test_nothing_moves_where_moves_are_not_allowed():
    assert answer(allocator_of(*FLEET).decide(LONG, 0, moves=False)) is None
    assert answer(allocator_of(*FLEET).decide(LONG, 0, only={"v1"})) is None
    assert answer(allocator_of(*FLEET, max_moves=0).decide(LONG, 0)) is None


def test_a_rental_is_fixed_from_the_second_that_its_vehicle_must_set_off():
    assert answer(allocator_of(*FLEET).decide(LONG, now=899)) == ("v1", 1000)
    assert answer(allocator_of(*FLEET).decide(LONG, now=900)) is None


def test_a_rental_is_fixed_within_the_notice():
    assert answer(allocator_of(*FLEET, notice_s=600).decide(LONG, now=399)) == ("v1", 1000)
    assert answer(allocator_of(*FLEET, notice_s=600).decide(LONG, now=400)) is None


def test_a_rental_never_moves_to_a_vehicle_with_too_few_seats():
    party = booked("party", B, B, 1000, 100, passengers=3)
    fleet = vehicle("v1", A, A, 0, 5000, party), vehicle("v2", B, B, 0, 1500, seats=2)
    assert answer(allocator_of(*fleet).decide(LONG, 0)) is None


def test_no_more_rentals_move_than_the_policy_allows():
    fleet = vehicle("v1", A, A, 0, 5000, SHORT, booked("next", B, B, 1200, 100)), FLEET[1]
    assert answer(allocator_of(*fleet, max_moves=1).decide(LONG, 0)) is None
    assert answer(allocator_of(*fleet, max_moves=2).decide(LONG, 0)) == ("v1", 1000)


@pytest.mark.parametrize(("flexible", "expected"), [(True, 1150), (False, None)])
def test_only_a_flexible_rental_slides_and_no_further_than_it_must(flexible, expected):
    held = booked("held", A, A, 1000, 500, 2000, flexible=flexible)
    decision = allocator_of(vehicle("v", A, A, 0, 9000, held)).decide(ask("r", A, A, 950, 200), 0)
    starts = where(getattr(decision, "timetables", ()))
    assert starts.get("held") == (expected and ("v", expected))


def test_a_rental_never_slides_into_the_notice():
    held = booked("held", A, A, 0, 500, 1000, flexible=True)._replace(start=1000)
    timetable, request = vehicle("v", A, A, 0, 9000, held), ask("r", A, A, 1100, 500)
    assert answer(allocator_of(timetable, notice_s=599).decide(request, 0)) == ("v", 1100)
    assert answer(allocator_of(timetable, notice_s=600).decide(request, 0)) is None


def test_a_rental_stays_if_the_direct_drive_without_it_is_too_slow():
    """By way of B the vehicle is on time at C. The other would serve B with less driving."""
    bridge, after = booked("bridge", B, B, 100, 50), booked("after", C, A, 300, 200)
    fleet = vehicle("v1", A, A, 0, 600, bridge, after), vehicle("v2", B, B, 0, 200)
    assert allocator_of(*fleet, travel=Table({(A, C): 10_000})).improve(-9, 0, steps=300) == ()
    better = allocator_of(*fleet, travel=Table({(A, C): 150})).improve(-9, 0, steps=300)
    assert where(better)["bridge"] == ("v2", 100)


def test_improving_hands_a_rental_to_a_nearer_vehicle_and_books_nothing():
    fleet = (
        vehicle("far", A, A, 0, 5000, booked("r", D, D, 1000, 100)),
        vehicle("near", D, D, 0, 5000),
    )
    allocator = allocator_of(*fleet)
    better = allocator.improve(0, seed=0, steps=50)
    assert where(better) == {"r": ("near", 1000)}
    assert allocator.improve(0, seed=0, steps=50) == better
    for timetable in better:
        allocator.put(timetable)
    assert allocator.improve(0, seed=0, steps=50) == ()


def empty_driving_s(timetables, travel):
    windows = (window for timetable in timetables for window in free_windows(timetable))
    return sum(travel.drive_s(window.origin, window.destination) for window in windows)


def test_improving_never_adds_driving_and_soon_saves_much():
    windows, requests, travel = town(0, vehicles=12, requests=40)
    allocator = Allocator(travel)
    held = book_all(allocator, windows, requests)
    driven = [empty_driving_s(held.values(), travel)]
    for seed in range(10):
        for timetable in allocator.improve(0, seed, steps=300):
            allocator.put(timetable)
            held[timetable.vehicle_id] = timetable
        driven.append(empty_driving_s(held.values(), travel))
    assert driven == sorted(driven, reverse=True)
    assert driven[-1] < 0.95 * driven[0]


def under_way(timetables, travel, now):
    """The empty drives that have begun."""
    return {
        (window.vehicle_id, window.origin, window.destination, window.latest_arrival)
        for timetable in timetables
        for window in free_windows(timetable)
        if travel.latest_departure(window.origin, window.destination, window.latest_arrival) < now
    }


def check_change(before, after, travel, now, notice_s):
    assert violations(after.values(), travel) == []
    assert under_way(after.values(), travel, now) == under_way(before.values(), travel, now)
    placed = where(after.values())
    for timetable in before.values():
        for booking in timetable.bookings:
            request, start = booking.request, booking.start
            if start <= now + notice_s:
                assert placed[request.id] == (timetable.vehicle_id, start)
            if placed[request.id][1] != start:
                assert request.flexible
                assert placed[request.id][1] > now + notice_s


def test_as_time_passes_every_change_keeps_every_promise():
    moved = improved = 0
    for seed in range(60):
        windows, requests, travel = rough_world(seed, vehicles=5, requests=40)
        notice_s = random.Random(seed).choice((0, 300))
        allocator = Allocator(travel, Policy(max_moves=3, notice_s=notice_s))
        held = {each.vehicle_id: each for each in timetables_of(windows, 4)}
        allocator.load(held.values())
        for turn, request in enumerate(requests):
            now = 40 * turn
            decision = allocator.decide(request, now)
            if isinstance(decision, Placement):
                changed = decision.timetables
                moved += len(changed) > 1
                assert where(changed)[request.id] == answer(decision)
            else:
                changed = allocator.improve(now, turn, steps=30)
                improved += bool(changed)
            after = held | {timetable.vehicle_id: timetable for timetable in changed}
            check_change(held, after, travel, now, notice_s)
            held = after
            for timetable in changed:
                allocator.put(timetable)
    assert min(moved, improved) > 20
