"""Whoever loses a ride or a rental is told the true cause."""

from tests.scheme import answer, at, trip


def causes(scheme, prefix):
    """Return the causes that the events of one type gave."""
    return [each["data"]["cause"] for each in scheme.events(prefix)]


def test_an_owners_trip_displaces_a_rental(scheme):
    rental = scheme.commuters(0).book(6, "10:00", "11:00")
    scheme.load(trips=[trip("new", "ha", 6, 7, "10:30")])
    assert [each["cause"] for each in scheme.plan()["rentals"]] == ["owner_trip"]
    assert scheme.rental(rental)["cause"] == "owner_trip"


def test_a_retired_vehicle_is_not_blamed_on_an_owners_trip(scheme):
    rental = scheme.commuters(0).book(6, "10:00", "11:00")
    for trip_id in ("a-out", "a-back"):
        answer(scheme.http.delete(f"/v1/admin/trips/{trip_id}"), 204)
    scheme.plan()
    assert scheme.rental(rental)["cause"] == "vehicle_retired"


def test_a_withdrawal_is_named_until_it_is_called_off(scheme):
    rental = scheme.commuters(0).book(6, "10:00", "11:00")
    path, period = "/v1/admin/vehicles/a-1/withdrawals", {"start": at("07:00"), "end": at("12:00")}
    withdrawal = answer(scheme.http.post(path, json=period), 201)
    assert causes(scheme, "trip.at_risk") == ["vehicle_withdrawn"]
    assert scheme.rental(rental)["cause"] == "vehicle_withdrawn"
    answer(scheme.http.delete(f"{path}/{withdrawal['id']}"), 204)
    assert scheme.rental(rental)["cause"] is None


def test_a_late_return_is_named_even_if_it_only_leaves_too_little_time(scheme):
    first, second = scheme.commuters(0).book(6, "10:00", "11:00"), scheme.book(9, "11:10", "12:00")
    scheme.clock.set("10:00")
    answer(scheme.act(first, "pickup"))
    answer(scheme.act(first, "delay", expected_return=at("11:08")))
    assert scheme.rental(second)["cause"] == "late_return"
