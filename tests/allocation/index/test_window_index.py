import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.allocation import timetables as timetable_store
from app.allocation.allocator import Placement
from app.allocation.availability import Availability
from app.allocation.index.layout import LEFT, NONE, RIGHT, ROOT
from app.allocation.windows import changed_windows, timetables_of
from app.domain.places import Place
from app.domain.times import DAY_S, HOUR_S
from app.domain.traffic import FREE_FLOW, Traffic
from app.domain.windows import FreeWindow, Timetable, free_windows
from app.jit.traffic import road_table
from app.travel.straight import StraightLine
from tests.allocation.tiny import (
    RUSH,
    A,
    B,
    allocator_of,
    answer,
    ask,
    booked,
    rough_world,
    scan,
    vehicle,
)

CENTRES = [Place(-33.4, -70.6), Place(-16.8, 180.0), Place(78.2, 15.6), Place(89.98, 0.0)]
LENGTHS_S = [60, 900, HOUR_S, 9 * HOUR_S, 3 * DAY_S, 900 * DAY_S]
SLOW_DAY = Traffic(times=(0, 7000, 20_000, 50_000), free_flow_times=(0, 3000, 16_000, 26_000))


class World:
    """Few places and round times make many ties."""

    def __init__(self, seed, centre, degrees, places, step_s):
        self.rng, self.step_s = random.Random(seed), step_s
        self.places = [self._place(centre, degrees) for _ in range(places)]

    def _place(self, centre, degrees):
        lat, lon = (self.rng.uniform(-degrees, degrees) + each for each in centre)
        return Place(min(lat, 90.0), (lon + 180) % 360 - 180)

    def time(self):
        return self.rng.randrange(0, DAY_S, self.step_s)

    def timetable(self, name):
        rng, idle, free_from = self.rng, [], self.time() - DAY_S // 2
        for _ in range(rng.randrange(5)):
            due = free_from + rng.choice(LENGTHS_S)
            ends = rng.choices(self.places, k=2)
            idle.append(FreeWindow(name, ends[0], rng.choice(ends), free_from, due))
            free_from = due + rng.choice((0, 1800))
        return Timetable(name, rng.choice((2, 4, 7)), tuple(idle))

    def request(self, name):
        rng = self.rng
        duration_s, slack_s = rng.choice(LENGTHS_S[:5]), rng.choice((0, 900, DAY_S))
        ends, passengers = rng.choices(self.places, k=2), rng.choice((1, 1, 3, 7))
        return ask(name, *ends, self.time(), duration_s, slack_s, passengers=passengers)


worlds = st.builds(
    World,
    st.integers(0, 10**6),
    st.sampled_from(CENTRES),
    st.sampled_from([0.02, 0.3, 20]),
    st.sampled_from([2, 6, 300]),
    st.sampled_from([1, 900]),
)


@settings(derandomize=True, deadline=None, max_examples=70)
@given(
    worlds,
    st.sampled_from([0, 5, 120]),
    st.sampled_from(["eft", "least_driving"]),
    st.sampled_from([FREE_FLOW, SLOW_DAY]),
    st.sampled_from([0, 265]),
)
def test_the_index_gives_the_answer_of_a_full_scan_through_any_changes(
    world, size, rule, traffic, leg_s
):
    rng, travel = world.rng, StraightLine(30, 1.3, traffic, leg_s)
    held = {f"v{n}": world.timetable(f"v{n}") for n in range(size)}
    allocator = allocator_of(*held.values(), travel=travel, rule=rule, max_moves=0)
    for turn in range(40):
        request, now = world.request(f"r{turn}"), rng.choice((-DAY_S, world.time() // 2))
        only = rng.choice((None, None, {f"v{rng.randrange(150)}" for _ in range(30)}))
        decision = allocator.decide(request, now, only)

        counted = [each for name, each in held.items() if only is None or name in only]
        assert answer(decision) == scan(counted, request, travel, now, rule)

        changed = [world.timetable(f"v{rng.randrange(150)}") for _ in range(2)]
        if held:
            some = rng.choice(list(held.values()))
            changed.append(some._replace(bookings=some.bookings[1:]))
        for timetable in (*changed, *getattr(decision, "timetables", ())):
            held[timetable.vehicle_id] = timetable
            allocator.put(timetable)
        held.pop(gone := f"v{rng.randrange(150)}", None)
        allocator.remove(gone)


@pytest.mark.parametrize("rule", ["eft", "least_driving"])
def test_a_matrix_gives_the_answer_of_a_full_scan(rule):
    for seed in range(30):
        windows, requests, travel = rough_world(seed, vehicles=30, requests=25)
        held = {each.vehicle_id: each for each in timetables_of(windows, 4)}
        allocator = allocator_of(*held.values(), travel=travel, rule=rule, max_moves=0)
        for now, request in enumerate(requests):
            decision = allocator.decide(request, 20 * now)
            assert answer(decision) == scan(held.values(), request, travel, 20 * now, rule)
            for timetable in getattr(decision, "timetables", ()):
                held[timetable.vehicle_id] = timetable
                allocator.put(timetable)


def test_among_many_vehicles_at_one_depot_the_least_id_wins():
    names = [f"v{number}" for number in range(500)]
    random.Random(0).shuffle(names)
    allocator = allocator_of(travel=StraightLine(30, 1.3))
    for name in names:
        allocator.put(vehicle(name, A, A, 0, 9000))
    for expected in sorted(names)[:60]:
        assert allocator.decide(ask("r", B, B, 1000, 60), 0).vehicle_id == expected
        allocator.remove(expected)


def height(nodes, node=ROOT):
    if nodes[node, LEFT] == NONE:
        return 0
    return 1 + max(height(nodes, nodes[node, side]) for side in (LEFT, RIGHT))


def days(name, first, count):
    starts = range(first * DAY_S, (first + count) * DAY_S, DAY_S)
    return Timetable(name, 4, tuple(FreeWindow(name, A, B, at, at + HOUR_S) for at in starts))


def test_windows_that_arrive_in_order_of_time_leave_the_tree_shallow():
    availability = Availability(StraightLine(30, 1.3))
    for day in range(5000):
        availability.put(days(f"v{day}", day, 1))
    assert len(availability.index) == 5000
    assert height(availability.index._tree.nodes) <= 20


def test_a_horizon_that_rolls_on_for_a_year_takes_no_more_room():
    availability, pages = Availability(StraightLine(30, 1.3)), []
    for day in range(365):
        for number in range(20):
            availability.put(days(f"v{number}", day, 7))
        pages.append(len(availability.index._tree.pages))
    assert len(availability.index) == 140
    assert pages[-1] == pages[30]


def test_a_booking_changes_only_the_window_that_it_splits():
    bookings = [booked(f"r{n}", A, B, 1000 * n, 100) for n in range(1, 9)]
    before = vehicle("v", A, A, 0, 10_000, *bookings[:4], *bookings[5:])
    after = before._replace(bookings=tuple(bookings))
    assert changed_windows(before, after) == (
        [FreeWindow("v", B, A, 4100, 6000)],
        [FreeWindow("v", B, A, 4100, 5000), FreeWindow("v", B, A, 5100, 6000)],
    )


def test_windows_of_no_length_that_are_alike_all_leave_the_index():
    point = FreeWindow("v", A, A, 50, 50)
    availability = Availability(StraightLine(30, 1.3), [Timetable("v", 4, (point, point))])
    availability.put(Timetable("v", 4, (point,)))
    availability.remove("v")
    assert len(availability.index) == 0


def test_a_timetable_that_was_packed_away_comes_back_unchanged(monkeypatch):
    monkeypatch.setattr(timetable_store, "UNPACKED_ITEMS", 2)
    first = vehicle(
        "v1", A, B, 0, 9000, booked("r", B, A, 500, 100, 70, passengers=3, flexible=True)
    )
    allocator = allocator_of(first, vehicle("v2", A, A, 0, 10), vehicle("v3", A, A, 0, 10))
    decision = allocator.decide(ask("new", A, A, 2000, 100), 0)
    assert isinstance(decision, Placement)
    (timetable,) = decision.timetables
    assert timetable._replace(bookings=timetable.bookings[:1]) == first
    assert len(free_windows(timetable)) == 3


def test_the_compiled_road_clock_agrees_with_the_plain_one():
    from app.jit.traffic import _arrival_by_table, _latest_departure_by_table

    table = road_table(RUSH)
    for at in range(0, 3700, 7):
        for drive_s in (0, 1, 333, 2500):
            assert _arrival_by_table(table, at, drive_s) == RUSH.arrival(at, drive_s)
            latest = _latest_departure_by_table(table, at, drive_s)
            assert latest == RUSH.latest_departure(at, drive_s)
