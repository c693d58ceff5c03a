"""Extending a rental that is running."""

import pytest

from app.audit.run import audit
from tests.scheme import answer, at, faulty_fields, problem, trip
from tests.service.money.tariff import priced


def extend(scheme, rental, hours, **fields):
    """Ask to keep the vehicle for this long in all."""
    body = {"duration_s": int(hours * 3600), **fields}
    return scheme.http.patch(f"/v1/rentals/{rental['id']}", json=body)


def running(scheme, *, is_picked_up=True):
    """Book 10:00 to 11:00 at the first commuter's workplace, and let half of it go by."""
    rental = scheme.book(6, "10:00", "11:00")
    scheme.clock.set("10:00")
    if is_picked_up:
        answer(scheme.act(rental, "pickup"))
    scheme.clock.set("10:30")
    return rental


@pytest.mark.parametrize("is_picked_up", [True, False])
def test_a_running_rental_is_extended_and_priced(scheme, is_picked_up):
    rental = running(priced(scheme, 0), is_picked_up=is_picked_up)
    longer = answer(extend(scheme, rental, 2.5))
    assert (longer["start"], longer["end"]) == (at("10:00"), at("12:30"))
    assert (longer["vehicle_id"], longer["price_minor"]) == ("a-1", 100 + 1500)
    assert answer(extend(scheme, rental, 2.5)) == longer
    problem(scheme.try_to_book(6, "12:00", "13:00"), 409, "no_vehicle")
    scheme.book(6, "12:30", "13:00")
    scheme.clock.set("12:00")
    scheme.book(6, "14:00", "15:00")
    assert not scheme.events("rental.late")
    assert not audit(scheme.context).faults


def test_an_extension_never_takes_the_owner_s_time(scheme):
    rental = running(scheme.commuters(0, 40))
    before = scheme.schedule()
    problem(extend(scheme, rental, 7), 409, "no_vehicle")
    assert scheme.schedule() == before
    assert answer(extend(scheme, rental, 6.5))["end"] == at("16:30")


def test_the_next_rental_moves_aside_if_it_can_and_otherwise_stays(scheme):
    rental = running(scheme.commuters(0, 3))
    following = scheme.book(6, "12:00", "13:00")
    assert following["vehicle_id"] == rental["vehicle_id"]
    rival = scheme.book(9, "12:00", "13:00")
    problem(extend(scheme, rental, 3), 409, "no_vehicle")
    assert scheme.rental(following) == following

    scheme.cancel(rival)
    answer(extend(scheme, rental, 3))
    moved = scheme.rental(following)
    assert (moved["vehicle_id"], moved["start"], moved["at_risk"]) == ("b-1", at("12:00"), False)
    assert not audit(scheme.context).faults


def test_an_overdue_rental_can_be_extended_but_not_into_the_past(scheme):
    rental = running(scheme.commuters(0))
    scheme.clock.set("11:40")
    assert faulty_fields(extend(scheme, rental, 1.5)) == ["duration_s"]
    assert faulty_fields(extend(scheme, rental, 2, latest_arrival=at("11:59"))) == [
        "latest_arrival"
    ]
    assert answer(extend(scheme, rental, 2))["end"] == at("12:00")
    assert not audit(scheme.context).faults


def test_nothing_else_changes_once_the_vehicle_is_picked_up(scheme):
    rental = running(scheme.commuters(0))
    problem(extend(scheme, rental, 2, passengers=2), 409, "too_late")
    problem(extend(scheme, rental, 0.75), 409, "too_late")


def test_until_it_is_picked_up_a_longer_rental_may_take_another_vehicle(scheme):
    scheme.commuters(0, 3).load(trips=[trip("errand", "ha", 6, 7, "11:30")])
    scheme.plan()
    rental = running(scheme, is_picked_up=False)
    assert rental["vehicle_id"] == "a-1"
    problem(extend(scheme, rental, 2), 409, "no_vehicle")
    assert answer(extend(scheme, rental, 2, latest_arrival=at("13:00")))["vehicle_id"] == "b-1"
