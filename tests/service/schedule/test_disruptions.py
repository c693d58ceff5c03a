"""Late returns and withdrawals, and the repairs that follow."""

from app.service.group_commit import sync_and_settle
from app.service.upkeep import retry_at_risk
from tests.scheme import answer, at, faulty_fields, problem


def picked_up(scheme, origin, start, end):
    """Make a rental whose vehicle has been picked up."""
    rental = scheme.book(origin, start, end)
    scheme.clock.set(start)
    return answer(scheme.act(rental, "pickup"))


def withdraw(scheme, vehicle_id, start, end):
    """Withdraw a vehicle."""
    period = {"start": at(start), "end": at(end)}
    return scheme.http.post(f"/v1/admin/vehicles/{vehicle_id}/withdrawals", json=period)


def restore(scheme, vehicle_id, withdrawal):
    """End a withdrawal."""
    answer(
        scheme.http.delete(f"/v1/admin/vehicles/{vehicle_id}/withdrawals/{withdrawal['id']}"), 204
    )


def trips_at_risk(scheme):
    """Return the trips that are flagged."""
    stops = [stop for vehicle in scheme.vehicles().values() for stop in vehicle["stops"]]
    return {stop["trip_id"] for stop in stops if stop["at_risk"]}


def test_an_early_return_frees_the_time(scheme):
    rental = picked_up(scheme.commuters(0), 6, "10:00", "14:00")
    scheme.clock.set("11:00")
    problem(scheme.try_to_book(6, "11:00", "12:00"), 409, "no_vehicle")
    returned = answer(scheme.act(rental, "return"))
    assert (returned["status"], returned["returned_at"]) == ("returned", at("11:00"))
    scheme.book(6, "11:00", "12:00")


def test_a_pickup_is_reported_only_around_the_rental_and_bars_cancelling(scheme):
    rental = scheme.commuters(0).book(6, "10:00", "11:00")
    problem(scheme.act(rental, "pickup"), 409, "too_early")
    scheme.clock.set("10:01")
    assert answer(scheme.act(rental, "pickup"))["picked_up_at"] == at("10:01")
    problem(scheme.http.delete(f"/v1/rentals/{rental['id']}"), 409, "too_late")


def test_an_overdue_vehicle_hands_its_next_rental_to_another(scheme):
    following = scheme.commuters(0, 1).book(6, "11:05", "12:00")
    late = picked_up(scheme, 6, "10:00", "11:00")
    assert late["vehicle_id"] == following["vehicle_id"] == "a-1"
    answer(scheme.act(late, "delay", expected_return=at("11:30")))
    assert scheme.rental(following) == following | {"vehicle_id": "b-1"}
    assert [each["type"] for each in scheme.events()[-2:]] == ["rental.late", "rental.moved"]


def test_silence_past_the_end_flags_what_cannot_move_until_the_vehicle_is_back(scheme):
    following = scheme.commuters(0).book(6, "11:00:30", "12:00")
    late = picked_up(scheme, 6, "10:00", "11:00")
    scheme.clock.set("11:00")
    sync_and_settle(scheme.context)
    assert scheme.rental(following) == following | {
        "at_risk": True,
        "standing": "late",
        "cause": "late_return",
    }
    problem(scheme.act(following, "pickup"), 409, "vehicle_unavailable")
    scheme.clock.set("11:00:10")
    answer(scheme.act(late, "return"))
    assert scheme.rental(following) == following
    told = [each["type"] for each in scheme.events()[-4:]]
    assert told == ["rental.late", "rental.at_risk", "rental.returned", "rental.recovered"]


def test_a_late_return_moves_the_owners_trip_to_a_neighbouring_clusters_vehicle(scheme):
    scheme.commuters(0, 1)
    answer(scheme.http.delete("/v1/households/hb/trips/b-back"), 204)
    late = picked_up(scheme, 6, "16:00", "16:50")
    answer(scheme.act(late, "delay", expected_return=at("17:30")))
    assert scheme.served_by()["a-back"] == "b-1"
    (moved,) = scheme.events("trip.", scheme.key("household", household_id="ha"))
    assert moved["data"] == {"trip_id": "a-back", "vehicle_id": "b-1", "pickup": at("17:00")}


def test_a_late_return_flags_the_owners_trip_if_no_vehicle_can_take_it(scheme):
    late = picked_up(scheme.commuters(0), 6, "16:00", "16:50")
    assert faulty_fields(scheme.act(late, "delay", expected_return=at("16:10"))) == [
        "expected_return"
    ]
    answer(scheme.act(late, "delay", expected_return=at("17:02")))
    assert trips_at_risk(scheme) == {"a-back"}
    problem(scheme.try_to_book(6, "17:05", "17:30"), 409, "no_vehicle")


def test_a_withdrawal_moves_what_it_can_flags_the_rest_and_can_be_undone(scheme):
    movable = scheme.commuters(0, 1).book(6, "10:00", "11:00")
    stuck, blocking = (scheme.book(6, "12:00", "13:00") for _ in range(2))
    assert [each["vehicle_id"] for each in (movable, stuck, blocking)] == ["a-1", "a-1", "b-1"]
    withdrawal = answer(withdraw(scheme, "a-1", "09:00", "18:00"), 201)
    assert scheme.rental(movable)["vehicle_id"] == "b-1"
    assert scheme.rental(stuck) == stuck | {
        "at_risk": True,
        "standing": "unserved",
        "cause": "vehicle_withdrawn",
    }
    assert trips_at_risk(scheme) == {"a-back"}
    problem(scheme.try_to_book(6, "10:00", "11:00"), 409, "no_vehicle")
    problem(withdraw(scheme, "a-1", "17:00", "19:00"), 409, "already_withdrawn")

    restore(scheme, "a-1", withdrawal)
    assert scheme.rental(stuck) == stuck
    assert trips_at_risk(scheme) == set()
    assert scheme.book(6, "10:00", "11:00")["vehicle_id"] == "a-1"


def test_a_flagged_rental_moves_once_time_is_freed(scheme):
    stuck, blocking = (scheme.commuters(0, 1).book(6, "12:00", "13:00") for _ in range(2))
    answer(withdraw(scheme, "a-1", "11:00", "14:00"), 201)
    scheme.cancel(blocking)
    retry_at_risk(scheme.context)
    assert scheme.rental(stuck) == stuck | {"vehicle_id": "b-1"}


def test_a_withdrawn_vehicle_comes_back_at_its_base(scheme):
    answer(withdraw(scheme.commuters(0), "a-1", "09:00", "10:00"), 201)
    assert scheme.book(6, "09:00", "12:00", duration_s=600)["start"] == at("10:10")
    problem(withdraw(scheme, "z-1", "09:00", "10:00"), 404, "not_found")
