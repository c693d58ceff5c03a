"""Bookings keep the promise of charge. A commuter is at km 6 from 08:10 to 17:00, with 44 kWh."""

import pytest

from app.audit.run import audit
from app.domain.places import Place
from app.service.rentals.booking import BookRental
from app.service.rentals.validation import RentalInput
from app.service.upkeep import note_visits
from tests.scheme import answer, at, household, km, problem, request, seconds, trip
from tests.service.batteries.electric import ELECTRIC, add_chargers, lacks_charge, sessions
from tests.service.households.own import add, try_to_add


@pytest.mark.both_stores
def test_the_schedule_shows_sessions_and_the_charge_at_each_stop(scheme):
    vehicle = scheme.commuters(0).vehicles()["a-1"]
    assert [each["charge"] for each in vehicle["stops"]] == [1, 0.88, 0.88, 0.76]
    assert sessions(scheme) == ["17:10-18:22"]
    assert (vehicle["battery"]["charge"], vehicle["battery"]["levels"][-1]["charge"]) == (1, 1)


def test_a_rental_has_a_distance_that_follows_its_places_and_length_unless_it_is_stated(scheme):
    rental = scheme.commuters(0).book(6, "10:00", "11:00")
    path = f"/v1/rentals/{rental['id']}"

    def after(**changes):
        return answer(scheme.http.patch(path, json=changes))["distance_km"]

    assert rental["distance_km"] == 15
    assert after(duration_s=1800) == 7.5
    assert after(distance_km=20) == after(duration_s=3600) == 20
    assert after(destination=km(9), distance_km=1) == pytest.approx(3, abs=0.11)


def test_a_rental_beyond_the_battery_is_refused_with_what_would_fit(scheme):
    scheme.commuters(0)
    # It can fill up at its base, and needs 6 km each way.
    assert "One could go 33 km" in lacks_charge(
        scheme.try_to_book(6, "12:00", "13:00", distance_km=34)
    )
    quote = scheme.http.post("/v1/quotes", json=request(6, "12:00", "13:00", distance_km=34))
    lacks_charge(quote)
    scheme.book(6, "12:00", "13:00", distance_km=33)


def test_a_rental_may_not_take_what_the_owners_need_later(scheme):
    scheme.commuters(0).book(6, "15:00", "16:00", distance_km=30)
    lacks_charge(scheme.try_to_book(6, "16:00", "16:50", distance_km=4))
    scheme.book(6, "16:00", "16:50", distance_km=3)


def test_charging_gives_way_to_a_booking_and_comes_back_when_it_is_cancelled(scheme):
    rental = scheme.commuters(0).book(0, "17:30", "18:30", distance_km=10)
    assert sessions(scheme) == ["17:10-17:30", "18:30-20:22"]
    scheme.cancel(rental)
    assert sessions(scheme) == ["17:10-18:22"]


def test_the_earliest_vehicle_that_has_the_charge_is_chosen(scheme):
    scheme.commuters(0, 3)
    assert scheme.book(6, "08:10", "09:00", distance_km=30)["vehicle_id"] == "a-1"
    # The first vehicle is on the spot, and the second is five minutes away.
    second = scheme.book(6, "09:00", "16:00", duration_s=3600, distance_km=20)
    assert (second["vehicle_id"], second["start"]) == ("b-1", at("09:00"))


def test_a_rental_starts_as_soon_as_its_vehicle_has_charged(scheme):
    scheme.commuters(0).book(0, "17:10", "18:00", distance_km=33)
    rental = scheme.book(0, "18:00", "23:00", duration_s=1800, distance_km=25)
    assert at("20:30") <= rental["start"] <= at("20:31")


def two_low_vehicles(scheme):
    """Both are at km 0 with only their reserve from 18:00, and there is one plug."""
    homes = [household(f"h{name}", 0, name) for name in "ab"]
    scheme.load(homes, [trip(name, f"h{name}", 0, 1, "08:00") for name in "ab"])
    scheme.plan()
    add_chargers(scheme, yard=0)
    for _ in "ab":
        scheme.book(0, "17:00", "18:00", distance_km=45)


def test_one_vehicle_leaves_the_plug_to_another_that_needs_it(scheme):
    two_low_vehicles(scheme)
    for _ in "ab":
        scheme.book(0, "22:00", "23:00", distance_km=20)
    assert {sessions(scheme, name)[1] for name in ("a-1", "b-1")} == {"18:00-20:00", "20:00-22:00"}


def test_a_plug_is_not_promised_twice(scheme):
    two_low_vehicles(scheme)
    scheme.book(0, "22:00", "23:00", distance_km=25)
    lacks_charge(scheme.try_to_book(0, "22:00", "23:00", distance_km=16))


@pytest.mark.both_stores
def test_two_processes_do_not_give_away_the_same_plug(scheme, open_scheme):
    scheme.commuters(0, 0)
    add_chargers(scheme, yard=0)
    other, attempts = open_scheme(**ELECTRIC), []

    def book_while_another_does(uow):
        wanted = RentalInput(
            Place(**km(6)), seconds("08:10"), seconds("09:00"), None, 3000, distance_km=33
        )
        answered = BookRental(wanted._replace(own_cluster_id="a")).run(uow)
        if not attempts:
            body = {"start": at("08:10"), "duration_s": 3000, "origin": km(6), "distance_km": 33}
            answer(other.http.post("/v1/households/hb/reservations", json=body), 201)
        attempts.append(answered)

    scheme.context.transactions.write(book_while_another_does)
    assert len(attempts) == 2


def test_a_vehicle_that_has_gone_to_charge_is_rented_from_the_charger(scheme):
    scheme.commuters(0).book(6, "08:10", "09:00", distance_km=30)
    scheme.book(6, "16:00", "16:50", distance_km=20)
    assert sessions(scheme)[0].startswith("09:10")
    scheme.clock.set("10:00")
    problem(scheme.try_to_book(6, "10:01", "10:30", distance_km=0), 409, "no_vehicle")
    note_visits(scheme.context)
    scheme.book(0, "10:00", "10:30", distance_km=5)
    assert sessions(scheme)[0] == "09:10-10:00"


def test_a_running_rental_may_go_further_only_if_the_battery_allows(scheme):
    rental = scheme.commuters(0).book(6, "15:00", "16:00", distance_km=10)
    scheme.clock.set("15:30")
    path = f"/v1/rentals/{rental['id']}"
    lacks_charge(scheme.http.patch(path, json={"distance_km": 34}))
    longer = {"duration_s": 5400, "distance_km": 34}
    lacks_charge(scheme.http.patch(path, json=longer))
    assert answer(scheme.http.patch(path, json={"distance_km": 30}))["distance_km"] == 30
    assert answer(scheme.http.patch(path, json=longer | {"distance_km": 33}))["end"] == at("16:30")


def test_a_households_trip_is_refused_or_takes_the_charge_from_a_rental(scheme):
    rental = scheme.commuters(0).book(0, "19:00", "20:00", distance_km=40)
    refusal = problem(try_to_add(scheme, 0, 30, "22:00"), 409, "trip_does_not_fit")
    assert "charge" in refusal["detail"]
    add(scheme, 0, 15, "20:10")
    displaced = scheme.rental(rental)
    assert (displaced["status"], displaced["cause"]) == ("displaced", "low_charge")


def test_a_plan_adds_a_vehicle_where_one_cannot_be_charged(scheme):
    journeys = [(0, 20, "06:00"), (20, 0, "06:40"), (0, 20, "08:00"), (20, 0, "08:40")]
    trips = [trip(f"t{number}", "h", *each) for number, each in enumerate(journeys)]
    scheme.load([household("h", 0, "c")], trips)
    scheme.plan()
    assert len(scheme.vehicles()) == 2
    assert not any(it["at_risk"] for each in scheme.vehicles().values() for it in each["stops"])


def test_only_a_vehicle_that_states_a_battery_has_a_limit(open_scheme):
    scheme = open_scheme().commuters(0, 1)
    assert "charging" not in scheme.vehicles()["a-1"]
    answer(scheme.http.patch("/v1/admin/vehicles/a-1", json={"battery_kwh": 20}))
    assert scheme.book(6, "10:00", "11:00", distance_km=500)["vehicle_id"] == "b-1"
    lacks_charge(scheme.try_to_book(6, "10:00", "11:00", distance_km=500))
    assert audit(scheme.context).faults == []


def test_charging_is_not_counted_as_use(scheme):
    scheme.commuters(0).book(6, "08:10", "09:00", distance_km=30)
    scheme.book(6, "16:00", "16:50", distance_km=20)
    scheme.clock.set("10:00")
    note_visits(scheme.context)
    scheme.clock.set("48:00")
    with scheme.context.reading() as snapshot:
        kinds = [each.kind for each in snapshot.vehicles.load()[0].fixed]
        uses = snapshot.statements.uses("a", (0, seconds("48:00")))["a"]
    assert "reposition" in kinds
    assert [each[1:3] for each in uses] == [("ha", 600), ("ha", 600)]
