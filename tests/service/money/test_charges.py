"""What a renter pays: the members' rate, fees, the time used, and an admin's adjustments."""

import pytest

from tests.scheme import answer, at, faulty_fields, problem, request
from tests.service.money.tariff import charges, priced, set_tariff, statement_of

TERMS = {"cancellation_notice_s": 7200, "cancellation_fee_percent": 50}


def adjust(scheme, rental, amount_minor, reason="Sorry.", headers=None):
    """Send an adjustment."""
    body = {"amount_minor": amount_minor, "reason": reason}
    path = f"/v1/admin/rentals/{rental['id']}/adjustments"
    return scheme.http.post(path, json=body, headers=headers)


def test_a_household_is_quoted_and_charged_the_members_rate(scheme):
    priced(scheme, 0, member_discount_percent=25)
    member, outsider = (
        scheme.key("household", household_id="ha"),
        scheme.key("renter", renter_id="r1"),
    )
    wanted = request(6, "10:00", "11:00")
    for headers, price_minor in ((member, 525), (outsider, 700)):
        quote = answer(scheme.http.post("/v1/quotes", json=wanted, headers=headers))
        assert quote["price_minor"] == price_minor
    assert charges(scheme.book(6, "10:00", "11:00", headers=member)) == [("rental", 525)]
    terms = answer(scheme.http.get("/v1/tariff", headers=outsider))
    assert terms["member_discount_percent"] == 25
    assert "vehicle_day_cost_minor" not in terms


@pytest.mark.parametrize(
    ("terms", "when", "owed"),
    [
        (TERMS, "08:00", []),
        (TERMS, "08:00:01", [("cancellation", 350)]),
        (TERMS, "10:15", [("cancellation", 350)]),
        (TERMS, "10:45", [("time_used", 525)]),
        ({}, "09:59", []),
        ({}, "10:59:57", [("time_used", 699)]),
    ],
)
def test_cancelling_costs_the_fee_or_the_time_used_as_was_previewed(scheme, terms, when, owed):
    rental = priced(scheme, 0, **terms).book(6, "10:00", "11:00")
    scheme.clock.set(when)
    preview = answer(scheme.http.get(f"/v1/rentals/{rental['id']}/cancellation"))
    assert scheme.rental(rental) == rental
    assert charges(preview) == charges(scheme.cancel(rental)) == owed
    assert charges(scheme.cancel(rental)) == owed
    assert statement_of(scheme, "a", 10)["income_minor"] == sum(amount for _, amount in owed)


def test_a_rental_keeps_the_terms_of_its_booking_and_a_hold_is_free_to_drop(scheme):
    earlier = priced(scheme, 0).book(6, "10:00", "11:00")
    scheme.clock.set("09:55")
    answer(set_tariff(scheme, **TERMS))
    held = scheme.book(6, "11:00", "12:00", hold=True)
    assert charges(scheme.cancel(earlier)) == charges(scheme.cancel(held)) == []


def test_moving_a_rental_that_has_begun_does_not_undo_the_time_used(scheme):
    rental = priced(scheme, 0).book(6, "10:00", "11:00")
    scheme.clock.set("10:30")
    later = {"earliest_departure": at("14:00"), "latest_arrival": at("15:00")}
    answer(scheme.http.patch(f"/v1/rentals/{rental['id']}", json=later))
    assert charges(scheme.cancel(rental)) == [("time_used", 350)]


def test_the_fee_is_not_escaped_by_first_moving_or_shortening_the_rental(scheme):
    priced(scheme, 0, **TERMS)
    moved, shortened = scheme.book(6, "10:00", "11:00"), scheme.book(6, "11:00", "15:00")
    scheme.clock.set("09:30")
    tomorrow = {"earliest_departure": at("34:00"), "latest_arrival": at("35:00")}
    answer(scheme.http.patch(f"/v1/rentals/{moved['id']}", json=tomorrow))
    answer(scheme.http.patch(f"/v1/rentals/{shortened['id']}", json={"duration_s": 3600}))
    assert scheme.cancel(moved)["charged_minor"] == 700 // 2
    assert charges(scheme.cancel(shortened)) == [("cancellation", 938), ("cancellation", 350)]


def test_a_late_amendment_that_keeps_the_booked_time_costs_nothing(scheme):
    rental = priced(scheme, 0, **TERMS).book(6, "10:00", "11:00")
    scheme.clock.set("09:30")
    wider = {"earliest_departure": at("09:40"), "passengers": 2}
    amended = answer(scheme.http.patch(f"/v1/rentals/{rental['id']}", json=wider))
    assert (amended["start"], charges(amended)) == (at("10:00"), [("rental", 700)])


@pytest.mark.parametrize(
    ("picked_up", "returned", "fee"),
    [("10:00", "11:10", 0), ("10:00", "11:30", 900), ("10:25", "11:30", 900)],
)
def test_a_return_after_the_grace_pays_for_its_lateness(scheme, picked_up, returned, fee):
    priced(scheme, 0, late_grace_s=600, late_per_hour_minor=1800)
    rental = scheme.book(6, "10:00", "11:00")
    scheme.clock.set(picked_up)
    answer(scheme.act(rental, "pickup"))
    scheme.clock.set(returned)
    for _ in range(2):
        assert answer(scheme.act(rental, "return"))["charged_minor"] == 700 + fee


def test_what_changes_after_midnight_goes_in_the_new_day_s_statement(scheme):
    rental = priced(scheme, 0).book(0, "23:00", "25:00")
    scheme.clock.set("24:10")
    yesterday = statement_of(scheme, "a", 10)
    assert (yesterday["final"], yesterday["income_minor"]) == (True, 1300)
    answer(scheme.http.patch(f"/v1/rentals/{rental['id']}", json={"duration_s": 3 * 3600}))
    answer(adjust(scheme, rental, -100), 201)
    assert statement_of(scheme, "a", 11)["income_minor"] == 600 - 100
    scheme.clock.set("24:30")
    assert scheme.cancel(rental)["charged_minor"] == 1900 // 2 - 100
    assert statement_of(scheme, "a", 10) == yesterday
    assert statement_of(scheme, "a", 10, 11)["income_minor"] == 1900 // 2 - 100


def test_a_refund_needs_an_admin_a_reason_and_something_to_refund(scheme):
    renter = priced(scheme, 0).key("renter", renter_id="r1")
    rental = scheme.book(6, "10:00", "11:00", headers=renter)
    problem(adjust(scheme, rental, -1, headers=renter), 403, "forbidden")
    assert faulty_fields(adjust(scheme, rental, -1, reason=" ")) == ["reason"]
    assert faulty_fields(adjust(scheme, rental, -701)) == ["amount_minor"]
    for _ in range(2):
        refunded = answer(adjust(scheme, rental, -700, headers={"Idempotency-Key": "once"}), 201)
    assert charges(refunded) == [("rental", 700), ("adjustment", -700)]
    assert len(scheme.events("rental.adjusted", renter)) == 1
    assert scheme.cancel(rental)["charged_minor"] == 0


def test_a_charge_fixes_the_currency_though_its_rental_was_free(scheme):
    priced(scheme, 0, base_minor=0, per_hour_minor=0)
    answer(adjust(scheme, scheme.book(6, "10:00", "11:00"), 5000, "A broken seat."), 201)
    assert faulty_fields(set_tariff(scheme, currency="USD")) == ["currency"]
