"""Holds, amendments, cancellations and idempotency keys."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from app.service.group_commit import sync_and_settle
from tests.scheme import answer, at, faulty_fields, km, problem, request


def amend(scheme, rental, **changes):
    """Send changes to a rental."""
    return scheme.http.patch(f"/v1/rentals/{rental['id']}", json=changes)


def key(text):
    """Build an Idempotency-Key header."""
    return {"Idempotency-Key": text}


def test_a_hold_keeps_the_time_until_it_is_confirmed(scheme):
    held = scheme.commuters(0).book(6, "10:00", "11:00", hold=True)
    assert (held["status"], held["expires_at"]) == ("held", at("05:10"))
    problem(scheme.try_to_book(6, "10:00", "11:00"), 409, "no_vehicle")
    confirmed = answer(scheme.act(held, "confirm"))
    assert confirmed == held | {"status": "confirmed", "expires_at": None}
    scheme.clock.set("06:00")
    assert answer(scheme.act(held, "confirm")) == confirmed


def test_a_hold_that_expired_and_was_booked_by_another_cannot_be_confirmed(scheme):
    held = scheme.commuters(0).book(6, "10:00", "11:00", hold=True)
    scheme.clock.set("05:10")
    other = scheme.book(6, "10:00", "11:00")
    problem(scheme.act(held, "confirm"), 409, "hold_expired")
    assert scheme.vehicles()["a-1"]["rentals"] == [other]


def test_a_hold_expires_with_no_request_to_prompt_it(scheme):
    before = scheme.commuters(0).free_windows()
    held = scheme.book(6, "10:00", "11:00", hold=True)
    scheme.clock.set("05:10")
    sync_and_settle(scheme.context)
    assert scheme.rental(held)["status"] == "expired"
    assert scheme.free_windows() == before


def test_book_amend_twice_and_cancel_leaves_the_windows_as_at_first(scheme):
    before = scheme.commuters(0, 2).free_windows()
    rental = scheme.book(6, "10:00", "11:00")
    longer = answer(amend(scheme, rental, duration_s=7200, latest_arrival=at("12:00")))
    assert (longer["id"], longer["end"]) == (rental["id"], at("12:00"))
    elsewhere = answer(amend(scheme, rental, origin=km(8)))
    assert (elsewhere["destination"], elsewhere["vehicle_id"]) == (km(8), "b-1")
    scheme.cancel(rental)
    assert scheme.free_windows() == before


def test_a_rental_that_is_just_the_drive_stays_so_in_the_rush_hour(open_scheme):
    scheme = open_scheme(timezone="UTC", rush_hours="09:00-12:00=2").commuters(0)
    rental = scheme.book(6, "10:00", "11:00", destination=9, duration_s=None)
    shorter = answer(amend(scheme, rental, destination=km(7)))
    assert (rental["duration_s"], shorter["duration_s"]) == (600, 200)


def test_an_amendment_that_cannot_be_booked_changes_nothing(scheme):
    rental = scheme.commuters(0).book(6, "10:00", "11:00")
    before = scheme.schedule(), scheme.events()
    problem(amend(scheme, rental, duration_s=30000, latest_arrival=at("20:00")), 409, "no_vehicle")
    assert faulty_fields(amend(scheme, rental, duration_s=7200)) == ["latest_arrival"]
    assert faulty_fields(amend(scheme, rental, origin=None)) == ["origin"]
    assert (scheme.schedule(), scheme.events()) == before
    problem(scheme.try_to_book(6, "10:00", "11:00"), 409, "no_vehicle")


def test_what_is_cancelled_or_over_cannot_be_changed(scheme):
    cancelled, over = (scheme.commuters(0).book(6, f"{h}:00", f"{h}:30") for h in (10, 11))
    scheme.cancel(cancelled)
    scheme.clock.set("11:30")
    problem(amend(scheme, cancelled, duration_s=60), 409, "wrong_status")
    problem(scheme.act(cancelled, "confirm"), 409, "wrong_status")
    problem(scheme.http.delete(f"/v1/rentals/{over['id']}"), 409, "too_late")


def test_the_same_key_and_body_get_the_first_answer_again(scheme):
    first = scheme.commuters(0).book(6, "10:00", "11:00", headers=key("k"))
    scheme.cancel(first)
    scheme.clock.set("12:00")
    reordered = dict(reversed(request(6, "10:00", "11:00").items()))
    assert answer(scheme.http.post("/v1/rentals", json=reordered, headers=key("k")), 201) == first


def test_the_same_key_with_another_body_is_refused(scheme):
    scheme.commuters(0).book(6, "10:00", "11:00", headers=key("k"))
    problem(
        scheme.try_to_book(6, "12:00", "13:00", headers=key("k")), 422, "idempotency_key_reused"
    )


def test_after_cancelling_the_same_body_under_a_new_key_is_booked(scheme):
    first = scheme.commuters(0).book(6, "10:00", "11:00", headers=key("one"))
    refusal = scheme.try_to_book(6, "10:00", "11:00", headers=key("two"))
    scheme.cancel(first)
    again = scheme.try_to_book(6, "10:00", "11:00", headers=key("two"))
    assert problem(again, 409, "no_vehicle") == refusal.json()
    assert scheme.book(6, "10:00", "11:00", headers=key("three"))["id"] != first["id"]


def test_one_key_sent_many_times_at_once_books_once(open_scheme):
    processes = [open_scheme().commuters(0, 1, 2), open_scheme()]
    with ThreadPoolExecutor(10) as pool:
        booked = pool.map(
            lambda n: processes[n % 2].book(6, "10:00", "11:00", headers=key("k")), range(10)
        )
    assert len({each["id"] for each in booked}) == 1
    assert len(processes[0].events("rental.")) == 1


def test_two_renters_may_use_the_same_key(scheme):
    renters = [scheme.commuters(0, 1).key("renter") | key("k") for _ in range(2)]
    first, second = (scheme.book(6, "10:00", "11:00", headers=each) for each in renters)
    assert first["id"] != second["id"]


@pytest.mark.parametrize(
    ("query", "hours"),
    [
        ({}, [10, 11, 12, 13, 14]),
        ({"status": "cancelled"}, [11]),
        (
            {"status": "confirmed", "starts_from": at("12:00"), "starts_before": at("14:00")},
            [12, 13],
        ),
        ({"vehicle_id": "b-1"}, []),
    ],
)
def test_listing_filters_and_pages(scheme, query, hours):
    scheme.commuters(0)
    booked = {hour: scheme.book(6, f"{hour}:00", f"{hour}:30") for hour in range(10, 15)}
    scheme.cancel(booked[11])
    listed, cursor = [], ""
    while cursor is not None:
        page = answer(scheme.http.get("/v1/rentals", params={**query, "limit": 2, "after": cursor}))
        listed, cursor = listed + page["rentals"], page["next"]
    assert [each["id"] for each in listed] == [booked[hour]["id"] for hour in hours]


def test_a_reader_of_the_feed_misses_nothing_while_two_processes_commit(open_scheme):
    processes = [open_scheme().commuters(0, 1, 2, 3), open_scheme()]
    reader = processes[0].http
    cursor, seen = answer(reader.get("/v1/events", params={"after": "latest"}))["next"], []

    def book(number):
        return processes[number % 2].book(6, "09:00", "16:00", duration_s=60)["id"]

    with ThreadPoolExecutor(8) as pool:
        bookings = [pool.submit(book, number) for number in range(80)]
        while True:
            was_done = all(each.done() for each in bookings)
            page = answer(reader.get("/v1/events", params={"after": cursor, "limit": 7}))
            seen, cursor = seen + page["events"], page["next"]
            if was_done and not page["events"]:
                break
    # Rentals are listed in order of commit. Their ids are in order of decision, which may differ.
    listed = [each["id"] for each in answer(reader.get("/v1/rentals?limit=100"))["rentals"]]
    assert [each["data"]["rental_id"] for each in seen] == listed
    assert sorted(listed) == sorted(each.result() for each in bookings)


def test_a_cursor_from_before_a_restore_is_refused_and_not_left_waiting(scheme):
    assert faulty_fields(scheme.commuters(0).http.get("/v1/events?after=999")) == ["after"]
