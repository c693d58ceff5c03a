import random

import pytest

from app.allocation.allocator import Allocator, Placement, Refusal
from app.allocation.windows import timetables_of
from app.domain.errors import RouterError
from app.domain.travel import Travel
from app.domain.windows import FreeWindow
from app.travel.osrm import Osrm
from app.travel.straight import StraightLine
from tests.allocation.tiny import (
    A,
    B,
    C,
    D,
    allocator_of,
    answer,
    ask,
    book_all,
    booked,
    scan,
    town,
    vehicle,
    violations,
)
from tests.osrm import AT_SEA, ISLAND, TOWN


def roads(server):
    return Osrm(server.url, table_size=100, snap_m=300, timeout_s=30)


def test_on_real_roads_a_decision_takes_a_few_calls_and_holds_on_road_times(osrm):
    rng = random.Random(0)
    windows = [FreeWindow(f"v{n}", *rng.choices(TOWN, k=2), 0, 3600) for n in range(30)]
    requests = [
        ask(f"r{n}", *rng.choices(TOWN, k=2), rng.randrange(2800), 600, 120) for n in range(160)
    ]
    held = book_all(Allocator(roads(osrm)), windows, requests[:130]).values()
    assert violations(held, roads(osrm)) == []
    outcomes = set()
    for request in requests[130:]:
        calls = osrm.calls
        allocator = allocator_of(*held, travel=roads(osrm))
        outcomes.add(type(allocator.decide(request, 0)))
        allocator.nearest_starts(request, 0)
        assert 1 <= osrm.calls - calls <= 5
    assert outcomes == {Placement, Refusal}


def test_a_place_that_only_a_straight_line_reaches_is_refused(osrm):
    allocator = allocator_of(vehicle("v", TOWN[0], TOWN[0], 0, 90_000), travel=roads(osrm))
    assert allocator.decide(ask("r", ISLAND[0], ISLAND[0], 9000, 60), 0).code == "none_near"
    assert allocator.decide(ask("r", AT_SEA, AT_SEA, 9000, 60), 0).code == "unreachable"


def test_with_the_router_down_nothing_is_guessed(osrm):
    osrm.stop()
    allocator = allocator_of(vehicle("v", TOWN[0], TOWN[0], 0, 9000), travel=roads(osrm))
    with pytest.raises(RouterError):
        allocator.decide(ask("r", TOWN[1], TOWN[2], 1000, 600), 0)


class Distant(Travel):
    """Straight lines behind a weak bound. It fails after a given number of fetches."""

    is_remote, least_s_per_m = True, 0.025

    def __init__(self, fetches=10**9):
        self.fetches, self._lines = fetches, StraightLine(30, 1.3)

    def prefetch(self, legs):
        self.fetches -= 1
        if self.fetches < 0:
            raise RouterError("The router is down.")

    def seconds(self, origins, destinations):
        self.prefetch(())
        return self._lines.seconds(origins, destinations)

    def drive_s(self, origin, destination):
        return self._lines.drive_s(origin, destination)

    def distance_m(self, origin, destination):
        return self._lines.distance_m(origin, destination)


def test_a_shortlist_nearly_always_holds_the_window_that_a_scan_would_choose():
    windows, requests, straight = town(2, vehicles=300, requests=50)
    held = timetables_of(windows, 4)
    allocator = allocator_of(*held, travel=Distant())
    same = [answer(allocator.decide(r, 0)) == scan(held, r, straight, 0) for r in requests]
    assert sum(same) >= 48


@pytest.mark.parametrize("fetches", [0, 1, 2])
def test_a_router_that_fails_gives_no_guess_and_leaves_the_allocator_as_it_was(fetches):
    fleet = (
        vehicle("v1", A, A, 0, 9000, booked("in", B, B, 1000, 100)),
        vehicle("v2", C, C, 0, 1400),
    )
    request, travel = ask("r", A, A, 900, 2000, 100), Distant()
    allocator = allocator_of(*fleet, vehicle("v3", D, D, 700, 3050), travel=travel)
    travel.fetches = fetches
    with pytest.raises(RouterError):
        allocator.decide(request, 0)
    travel.fetches = 10
    decision = allocator.decide(request, 0)
    assert isinstance(decision, Placement)
    assert violations(decision.timetables, travel) == []
