"""The service with drive times other than a straight line's."""

import numpy as np
import pytest

from app.domain.places import Place
from app.domain.times import to_iso
from app.travel.straight import StraightLine
from tests.osrm import AT_SEA, BLOCK_S, ISLAND, corner, osrm, town_graph
from tests.scheme import SETTINGS, answer, at, faulty_fields, household, km, problem, seconds, trip

__all__ = ["osrm", "town_graph"]


@pytest.fixture
def on_roads(open_scheme, osrm):
    """A vehicle on every corner of a block of the grid, each left a street north at 08:00."""
    scheme = open_scheme(osrm_url=osrm.url)
    corners = [(east, north) for east in range(6) for north in range(1, 5)]
    homes = [
        {"household_id": f"h{e}{n}", **corner(e, n)._asdict(), "cluster_id": f"c{e}{n}"}
        for e, n in corners
    ]
    trips = [
        trip(f"t{e}{n}", f"h{e}{n}", 0, 6, "08:00")
        | {"origin": corner(e, n)._asdict(), "destination": corner(e, n + 1)._asdict()}
        for e, n in corners
    ]
    scheme.load(homes, trips)
    scheme.plan()
    return scheme


def rent(scheme, origin, destination):
    body = {"origin": origin._asdict(), "destination": destination._asdict()}
    body |= {"earliest_departure": at("10:00"), "latest_arrival": at("11:00")}
    return scheme.http.post("/v1/rentals", json=body)


def test_bookings_run_on_road_times_in_few_calls_and_never_on_a_guess(on_roads, osrm):
    calls = osrm.calls
    rental = answer(rent(on_roads, corner(1, 1), corner(4, 5)), 201)
    assert rental["duration_s"] == pytest.approx(7 * BLOCK_S, rel=0.1)
    assert 0 < osrm.calls - calls <= 5

    assert faulty_fields(rent(on_roads, AT_SEA, corner(1, 1))) == ["origin"]
    assert faulty_fields(rent(on_roads, corner(1, 1), ISLAND[0])) == ["destination"]

    before = on_roads.schedule()
    osrm.stop()
    refused = rent(on_roads, corner(6, 6), corner(3, 6))
    problem(refused, 503, "router_unavailable")
    assert refused.headers["Retry-After"]
    assert on_roads.schedule() == before


class NoDirectRoad(StraightLine):
    """From km 6 to km 8 takes 10,000 s, though by way of km 7 it takes 200 s."""

    is_straight = False

    def drive_s(self, origin, destination):
        is_slow = (origin, destination) == (Place(**km(6)), Place(**km(8)))
        return 10_000 if is_slow else super().drive_s(origin, destination)

    def seconds(self, origins, destinations):
        return np.array([[self.drive_s(a, b) for b in destinations] for a in origins], np.int64)


def test_cancelling_the_rental_in_between_leaves_the_vehicle_its_way_through(open_scheme):
    open_scheme().commuters(0)
    scheme = open_scheme(NoDirectRoad(SETTINGS["speed_kmh"], 1))
    through, beyond = scheme.book(7, "08:20", "08:30"), scheme.book(8, "08:40", "09:00")
    scheme.cancel(through)
    vehicle = scheme.vehicles(empty_drives=True)["a-1"]
    assert vehicle["rentals"] == [beyond]
    assert [each["destination"] for each in vehicle["empty_drives"]] == [km(7), km(8), km(6)]
    scheme.cancel(beyond)
    assert scheme.vehicles(empty_drives=True)["a-1"]["empty_drives"] == []


def test_rush_hours_lengthen_the_rental_and_the_drive_to_it(open_scheme):
    scheme = open_scheme(timezone="UTC", rush_hours="12:00-14:00=2")
    scheme.load([household("h", 0)], [trip("t", "h", 0, 6, "08:00")])
    scheme.plan()
    scheme.clock.set("12:00")
    rental = scheme.book(9, "12:00", "13:00", destination=10, duration_s=None)
    assert (rental["start"], rental["end"]) == (at("12:10"), to_iso(seconds("12:10") + 200))
