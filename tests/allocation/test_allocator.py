import pytest

from app.allocation.allocator import Allocator
from app.allocation.index import layout
from app.allocation.index import query as tree_query
from app.allocation.search import loop
from app.domain.places import Place
from app.domain.traffic import Traffic
from app.domain.travel import IMPOSSIBLE_S
from app.domain.windows import FreeWindow, Timetable
from app.travel.straight import StraightLine
from tests.allocation.tiny import (
    RUSH,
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
    scan,
    town,
    vehicle,
)


def test_the_drive_on_to_the_owner_counts_to_the_second():
    allocator = allocator_of(vehicle("v", A, A, 0, 1000))
    assert answer(allocator.decide(ask("r", B, C, 100, 700), 0)) == ("v", 100)
    assert allocator.decide(ask("r", B, C, 100, 701), 0).code == "none_near"


def test_eft_takes_the_earliest_start_and_least_driving_the_nearest_vehicle():
    fleet = vehicle("far", D, D, 0, 9000), vehicle("near", A, A, 500, 9000)
    request = ask("r", A, A, 0, 100, 1000)
    assert answer(allocator_of(*fleet).decide(request, 0)) == ("far", 300)
    assert answer(allocator_of(*fleet, rule="least_driving").decide(request, 0)) == ("near", 500)


def test_a_tie_goes_to_the_least_added_driving_and_then_to_the_least_id():
    fleet = [vehicle(*each, 0, 9000) for each in (("a", B, B), ("c", A, D), ("b", A, D))]
    assert allocator_of(*fleet).decide(ask("r", B, C, 500, 100), 0).vehicle_id == "b"


def test_a_booking_leaves_the_time_before_it_free():
    allocator = allocator_of(vehicle("v", A, A, 0, 9000, booked("late", B, B, 5000, 100)))
    (timetable,) = allocator.decide(ask("early", A, A, 100, 4800), 0).timetables
    assert [booking.request.id for booking in timetable.bookings] == ["early", "late"]


def test_deciding_books_nothing():
    allocator, request = allocator_of(vehicle("v", A, A, 0, 1000)), ask("r", A, A, 0, 900)
    first = allocator.decide(request, 0)
    assert allocator.decide(request, 0) == first
    allocator.put(*first.timetables)
    assert allocator.decide(ask("other", A, A, 0, 900), 0).code == "none_free"


def test_a_vehicle_cannot_leave_in_the_past():
    allocator = allocator_of(vehicle("v", A, A, 0, 9000))
    assert allocator.decide(ask("r", C, C, 0, 100, 5000), now=1000).start == 1200


def test_a_vehicle_that_has_set_off_is_no_longer_where_it_was():
    allocator = allocator_of(vehicle("v", A, D, 0, 1000), travel=Table({(A, D): 900}))
    request = ask("r", A, B, 0, 100, 800)
    assert answer(allocator.decide(request, now=100)) == ("v", 100)
    assert answer(allocator.decide(request, now=101)) is None


def test_an_impossible_leg_is_never_driven():
    allocator = allocator_of(vehicle("v", A, A, 0, 2**37), travel=Table({(B, A): IMPOSSIBLE_S}))
    request = ask("r", A, B, 0, 100, 2**36)
    assert answer(allocator.decide(request, 0)) is None
    assert allocator.nearest_starts(request, 0) == []


def test_rush_hours_lengthen_the_drives_and_not_the_rental():
    half_speed = Traffic(times=(0, 10_000), free_flow_times=(0, 5000))
    allocator = allocator_of(vehicle("v", A, A, 0, 1000), travel=Table(traffic=half_speed))
    assert answer(allocator.decide(ask("r", B, B, 0, 600, 400), 0)) == ("v", 200)
    assert answer(allocator.decide(ask("r", B, B, 0, 602, 400), 0)) is None


@pytest.mark.parametrize(
    ("request_", "code", "words"),
    [
        (ask("r", A, A, 200, 100, passengers=8), "too_many_passengers", "seats 7"),
        (ask("r", A, A, 200, 100, passengers=5), "too_many_passengers", "seats 5"),
        (ask("r", A, A, 2000, 100), "none_free", "No vehicle is free"),
        (ask("r", D, D, 200, 100), "none_near", "too far"),
        (ask("r", A, A, 0, 100), "too_late", "no longer time"),
        (ask("r", A, A, 200, 100, -1), "too_short", "longer than"),
        (ask("r", A, A, 200, 0), "too_short", "one second"),
    ],
)
def test_a_refusal_says_why(request_, code, words):
    fleet = vehicle("car", A, A, 0, 1000), vehicle("van", A, A, 5000, 6000, seats=7)
    refusal = allocator_of(*fleet).decide(request_, now=50)
    assert refusal.code == code
    assert words in refusal.reason


def test_a_place_off_the_roads_is_named_in_the_refusal():
    travel = Table({(B, A): IMPOSSIBLE_S})
    travel.place_fault = {B: "is not in the matrix file"}.get
    refusal = allocator_of(vehicle("v", A, A, 0, 900), travel=travel).decide(
        ask("r", A, B, 0, 9), 0
    )
    assert refusal == ("unreachable", "The destination is not in the matrix file.")


def test_with_no_vehicles_there_is_a_refusal_and_nothing_else():
    allocator, request = allocator_of(), ask("r", A, A, 0, 100)
    assert allocator.decide(request, 0).code == "none_free"
    assert allocator.nearest_starts(request, 0) == []
    assert allocator.improve(0, seed=0, steps=10) == ()


@pytest.mark.parametrize("travel", [Table(), StraightLine(1.112 * 36, 1)])
def test_the_nearest_starts_lie_either_side_of_what_is_in_the_way(travel):
    allocator = allocator_of(
        vehicle("v", A, A, 0, 9000, booked("in", B, B, 2000, 2000)), travel=travel
    )
    request = ask("r", A, A, 2500, 300, 100)
    assert allocator.nearest_starts(request, now=0) == [1600, 4100]
    assert allocator.nearest_starts(request, now=1601) == [4100]


def test_the_nearest_starts_are_those_that_trying_every_second_finds():
    for seed in range(12):
        windows, requests, travel = rough_world(seed, vehicles=2, requests=6, length_s=2000)
        allocator = Allocator(travel)
        held, request = book_all(allocator, windows, requests[1:]).values(), requests[0]
        fitting = [
            start
            for start in range(2000)
            if scan(
                held,
                ask("r", request.origin, request.destination, start, request.duration_s),
                travel,
                now=70,
            )
        ]
        before = [start for start in fitting if start < request.earliest_departure]
        after = [start for start in fitting if start + request.duration_s > request.latest_arrival]
        assert allocator.nearest_starts(request, now=70) == before[-1:] + after[:1]


def test_a_batch_in_its_given_order_serves_more_than_in_order_of_arrival():
    windows, requests, travel = town(0, vehicles=10, requests=200)
    allocator = allocator_of(travel=travel, max_moves=0)
    order = allocator.order_batch(requests, 0)

    def served(queue):
        return sum(len(each.bookings) for each in book_all(allocator, windows, queue).values())

    assert sorted(order) == list(range(200))
    assert served([requests[at] for at in order]) > served(requests)


def test_nothing_is_compiled_after_warming_up():
    windows, requests, _ = town(0, vehicles=3, requests=40)
    allocator = Allocator(StraightLine(30, 1.3, RUSH))
    book_all(allocator, windows, requests)
    allocator.put(Timetable("whole", 4, (FreeWindow("whole", Place(0, 0), Place(0, 0), 0, 99),)))
    allocator.decide(ask("r", Place(0, 0), Place(0, 0), 0, 9), 0, only={"whole"})
    allocator.nearest_starts(requests[0], 0)
    allocator.improve(0, seed=2**70, steps=10)
    entries = loop.anneal, tree_query.search, layout.complete, layout.insert, layout.delete
    assert [len(entry.signatures) for entry in entries] == [1] * 5
