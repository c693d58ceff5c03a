"""Kilometres: what renters and owners pay for them, and the most that a reservation costs."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.domain.money import Tariff
from app.domain.statements import Ownership, Prices, Use, shares
from app.domain.times import DAY_S
from app.service.privacy.retention import blur_old_places
from app.service.statements import settle_days
from tests.scheme import answer, at, household, trip
from tests.service.dispatch.vehicle import Car, commute
from tests.service.money.tariff import charges, priced, set_tariff, statement_of


def costs(scheme, day):
    """Return each household's cost in cluster a."""
    found = statement_of(scheme, "a", day)["households"]
    return {each["household_id"]: each["cost_minor"] for each in found}


def drive(scheme, readings):
    """Let the commuter's vehicle serve a rental from 10:00 to 11:00, with these two readings."""
    car = Car(scheme, "a-1")
    commute(car)
    for clock, odometer_km in zip(("10:00", "10:59"), readings, strict=True):
        car.report(clock, 6, done=car.read()["tasks"][0]["id"], odometer_km=odometer_km)


def test_a_round_trip_pays_for_the_distance_that_it_books(scheme):
    priced(scheme, 0, km_rule="driven")
    assert scheme.book(6, "12:00", "13:00")["price_minor"] == 700 + 15 * 25
    rental = scheme.book(6, "10:00", "11:00", distance_km=40)
    assert rental["price_minor"] == 700 + 40 * 25
    scheme.clock.set("06:00")
    answer(set_tariff(scheme))
    shorter = answer(scheme.http.patch(f"/v1/rentals/{rental['id']}", json={"distance_km": 20}))
    assert shorter["price_minor"] == 700 + 20 * 25
    assert scheme.book(6, "14:00", "15:00", distance_km=40)["price_minor"] == 700


@pytest.mark.parametrize(
    ("km_rule", "readings", "driven_km", "extra"),
    [
        ("driven", (1000, 1052), 52, [("distance", 300)]),
        ("driven", (1000, 1010), 10, [("distance", -750)]),
        ("driven", (1000, 3), None, []),
        ("driven", (1000, 9000), None, []),
        ("driven", (None, 1052), None, []),
        ("driven", (1000, None), None, []),
        ("direct", (1000, 1052), 52, []),
    ],
)
def test_an_odometer_that_can_be_right_corrects_the_price(
    scheme, km_rule, readings, driven_km, extra
):
    rental = priced(scheme, 0, km_rule=km_rule).book(6, "10:00", "11:00", distance_km=40)
    drive(scheme, readings)
    returned = scheme.rental(rental)
    assert (returned["status"], returned["driven_km"]) == ("returned", driven_km)
    assert charges(returned) == [("rental", rental["price_minor"]), *extra]


def test_a_rental_that_is_changed_under_a_new_tariff_pays_one_rate_for_its_kilometres(scheme):
    rental = priced(scheme, 0, km_rule="driven").book(6, "10:00", "11:00", distance_km=40)
    scheme.clock.set("06:00")
    answer(set_tariff(scheme, km_rule="driven", per_km_minor=5))
    answer(scheme.http.patch(f"/v1/rentals/{rental['id']}", json={"distance_km": 60}))
    drive(scheme, (1000, 1010))
    assert scheme.rental(rental)["charged_minor"] == 700 + 10 * 25


@pytest.mark.parametrize(("picked_up", "driven_km"), [("10:00", 30), ("10:50", None)])
def test_a_renters_own_reports_take_the_latest_reading_unless_late(scheme, picked_up, driven_km):
    rental = priced(scheme, 0, km_rule="driven").book(6, "10:00", "11:00")
    commute(car := Car(scheme, "a-1"))
    for clock, action, odometer_km in (picked_up, "pickup", 100), ("10:59", "return", 130):
        car.report(clock, 6, odometer_km=odometer_km)
        ended = answer(scheme.act(rental, action))
    assert ended["driven_km"] == driven_km


@pytest.mark.both_stores
def test_owners_pay_for_their_kilometres_first_and_a_past_day_stays(open_scheme):
    scheme = open_scheme(keep_places_days=7)
    scheme.load([household("idle", 0, "a")])
    priced(scheme, 0, owner_per_km_minor=20)
    scheme.load(trips=[trip("out", "ha", 0, 9, "32:00"), trip("back", "ha", 9, 0, "34:00")])
    scheme.plan()
    assert costs(scheme, 11) == {"ha": 360 + 320, "idle": 320}
    scheme.clock.set("49:00")
    settle_days(scheme.context)
    past = statement_of(scheme, "a", 11)
    assert past["distance"] == [{"household_id": "ha", "km": 18}]
    query, key = (
        {"first_day": "2030-04-11", "last_day": "2030-04-11"},
        scheme.key("household", household_id="idle"),
    )
    seen = answer(scheme.http.get("/v1/clusters/a/statement", params=query, headers=key))
    assert (seen["distance"], {it["cost_minor"] for it in seen["households"]}) == ([], {500})
    scheme.clock.set("300:00")
    blur_old_places(scheme.context)
    assert statement_of(open_scheme(), "a", 11) == past
    name = answer(scheme.http.post("/v1/admin/households/ha/erase"))["erased_as"]
    assert costs(scheme, 11) == {name: 680, "idle": 320}


def test_keeping_a_vehicle_adds_no_more_than_renting_would_cost(scheme):
    scheme.load([household("keeper", 0, "a")])
    priced(
        scheme, 0, cost_by_use_percent=100, vehicle_day_cost_minor=9000, member_discount_percent=50
    )
    scheme.load(trips=[trip("out", "ha", 0, 6, "32:00")])
    scheme.plan()
    body = {"origin": "home", "start": at("36:00"), "duration_s": 3600}
    kept = answer(scheme.http.post("/v1/households/keeper/reservations", json=body), 201)
    assert (kept["price_minor"], kept["max_cost_minor"]) == (0, 350)
    assert costs(scheme, 11) == {"ha": 8650, "keeper": 350}
    scheme.clock.set("36:30")
    longer = answer(scheme.http.patch(f"/v1/rentals/{kept['id']}", json={"duration_s": 7200}))
    assert (longer["price_minor"], longer["max_cost_minor"]) == (0, 650)


def test_a_reservation_that_a_breakdown_ends_costs_at_most_the_rent_of_its_time_used(scheme):
    body = {"origin": "home", "start": at("20:00"), "duration_s": 3600}
    kept = answer(priced(scheme, 0).http.post("/v1/households/ha/reservations", json=body), 201)
    scheme.clock.set("20:00")
    scheme.act(kept, "pickup")
    scheme.clock.set("20:15")
    answer(scheme.http.post("/v1/admin/vehicles/a-1/breakdowns"), 201)
    assert (kept["max_cost_minor"], scheme.rental(kept)["max_cost_minor"]) == (700, 175)


def _uses(most):
    return st.builds(
        Use, st.just(1), st.sampled_from("abc"), st.integers(1, 9999), st.integers(0, 99_999), most
    )


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.lists(_uses(st.none() | st.integers(0, 3000)), max_size=5),
    _uses(st.integers(0, 3000)),
    st.integers(0, 100),
    st.integers(0, 10),
)
def test_no_reservation_adds_more_than_its_most(others, kept, by_use, per_km):
    tariff = Tariff(cost_by_use_percent=by_use, owner_per_km_minor=per_km)

    def cost(uses):
        owners, prices = [Ownership(0, 2, ("a", "b", "c"))], [Prices(0, "EUR", tariff, 5000)]
        found = shares((0, DAY_S), owners, prices, [], None, uses=uses)
        assert sum(each.cost_minor for each in found) == 10_000
        return next(it.cost_minor for it in found if it.household_id == kept.household_id)

    # Rounding may move one cent.
    assert cost([*others, kept]) - cost(others) <= kept.most_minor + 1
