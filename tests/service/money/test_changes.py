"""What changing a rental does to its start, its price and its fees."""

import pytest

from tests.scheme import answer, at, household, km, problem, trip
from tests.service.money.tariff import charges, priced, set_tariff, statement_of
from tests.service.money.test_charges import TERMS, adjust


def amend(scheme, rental, **changes):
    """Change a rental, which must succeed."""
    return answer(scheme.http.patch(f"/v1/rentals/{rental['id']}", json=changes))


@pytest.mark.parametrize("change", [{"passengers": 2}, {"duration_s": 1800}, {"flexible": True}])
def test_a_changed_rental_keeps_its_start_though_an_earlier_one_is_free(scheme, change):
    earlier = priced(scheme, 0).book(6, "10:00", "11:00")
    rental = scheme.book(6, "10:00", "13:00", duration_s=3600)
    scheme.cancel(earlier)
    changed = amend(scheme, rental, **change)
    assert (changed["start"], changed["latest_arrival"]) == (at("11:00"), at("13:00"))


def test_a_rental_cannot_be_moved_out_of_the_notice_and_cancelled_for_nothing(scheme):
    rental = priced(scheme, 0, **TERMS).book(6, "10:00", "11:00")
    scheme.book(6, "11:00", "13:00")
    scheme.clock.set("09:00")
    moved = amend(scheme, rental, duration_s=7200, latest_arrival=at("16:00"))
    assert moved["start"] == at("13:00")
    assert charges(scheme.cancel(rental)) == [("cancellation", 350)]


def test_a_refund_never_leaves_a_negative_charge(scheme):
    rental = priced(scheme, 0).book(6, "10:00", "14:00")
    answer(adjust(scheme, rental, -2000), 201)
    assert amend(scheme, rental, duration_s=1800)["charged_minor"] == 0


def test_a_refund_is_set_aside_only_while_its_rental_is_at_risk(scheme):
    rental = priced(scheme, 0).book(6, "10:00", "11:00")
    answer(adjust(scheme, rental, -200), 201)
    away = {"start": at("09:00"), "end": at("13:00")}
    made = answer(scheme.http.post("/v1/admin/vehicles/a-1/withdrawals", json=away), 201)
    assert scheme.rental(rental)["charged_minor"] == 0
    assert scheme.http.delete(f"/v1/admin/vehicles/a-1/withdrawals/{made['id']}").is_success
    assert scheme.rental(rental)["charged_minor"] == 500


def test_lateness_stays_charged_when_an_overdue_rental_is_extended(scheme):
    rental = priced(scheme, 0, late_per_hour_minor=6000).book(6, "10:00", "11:00")
    scheme.clock.set("10:00")
    answer(scheme.act(rental, "pickup"))
    scheme.clock.set("11:30")
    amend(scheme, rental, duration_s=7200)
    assert charges(answer(scheme.act(rental, "return"))) == [
        ("rental", 1300),
        ("late_return", 3000),
    ]


def test_a_renter_whose_vehicle_came_late_has_the_whole_time(scheme):
    first = priced(scheme, 0, late_per_hour_minor=6000).book(6, "10:00", "11:00")
    second = scheme.book(6, "11:00", "12:00")
    for clock, rental, action in (
        ("10:00", first, "pickup"),
        ("11:20", first, "return"),
        ("11:20", second, "pickup"),
        ("12:21", second, "return"),
    ):
        scheme.clock.set(clock)
        answer(scheme.act(rental, action))
    assert charges(scheme.rental(second)) == [("rental", 700), ("late_return", 100)]


def test_a_booking_is_refused_if_it_costs_more_than_it_expects(scheme):
    refused = priced(scheme, 0).try_to_book(6, "10:00", "11:00", expected_price_minor=699)
    assert problem(refused, 409, "price_changed")["price_minor"] == 700
    scheme.book(6, "10:00", "11:00", expected_price_minor=700)


def test_a_ride_that_is_stranded_over_midnight_leaves_the_finished_statement_alone(scheme):
    scheme.load([household("ha", 0, "a")], [trip("t", "ha", 0, 6, "23:45")])
    scheme.plan()
    answer(set_tariff(scheme, cost_by_use_percent=50))
    scheme.clock.set("23:46")
    assert scheme.http.post(
        "/v1/vehicles/a-1/reports", json={"at": at("23:46"), **km(0)}
    ).is_success
    scheme.clock.set("24:01")
    finished = statement_of(scheme, "a", 10)
    assert finished["use"] == [{"household_id": "ha", "use_s": 600}]
    broken = {"at": at("24:01"), **km(1), "broken_down": True}
    assert scheme.http.post("/v1/vehicles/a-1/reports", json=broken).is_success
    assert statement_of(scheme, "a", 10) == finished
    assert statement_of(scheme, "a", 10, 11)["use"] == [{"household_id": "ha", "use_s": 0}]
