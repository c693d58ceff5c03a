"""Booking and quoting rentals."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.scheme import answer, at, faulty_fields, km, problem, request


def test_a_booking_splits_its_window_and_cancelling_joins_it_again(scheme):
    before = scheme.commuters(0).free_windows()
    rental = scheme.book(6, "10:00", "11:00", destination=7)
    assert (rental["status"], rental["vehicle_id"]) == ("confirmed", "a-1")
    assert (rental["start"], rental["end"]) == (at("10:00"), at("11:00"))
    assert scheme.rental(rental) == rental
    assert scheme.vehicles()["a-1"]["rentals"] == [rental]
    midday = scheme.free_windows()["a-1"][1:3]
    assert [list(each.values()) for each in midday] == [
        [km(6), km(6), at("08:10"), at("10:00")],
        [km(7), km(6), at("11:00"), at("16:55")],
    ]
    assert scheme.cancel(rental)["status"] == "cancelled"
    assert scheme.free_windows() == before
    assert scheme.cancel(rental)["status"] == "cancelled"


def test_the_vehicle_that_finishes_first_is_chosen(scheme):
    rental = scheme.commuters(0, 10).book(14, "08:00", "12:00", duration_s=600)
    assert (rental["vehicle_id"], rental["start"]) == ("b-1", at("08:13:20"))


def test_least_driving_is_a_setting(open_scheme):
    eft, least = open_scheme().commuters(0, 3), open_scheme(allocation_rule="least_driving")
    eft.book(9, "08:10", "09:00")
    wanted = request(9, "08:30", "12:00", duration_s=600)
    assert answer(eft.http.post("/v1/quotes", json=wanted))["start"] == at("08:30")
    assert answer(least.http.post("/v1/quotes", json=wanted))["start"] == at("09:00")


def test_with_no_duration_the_rental_is_the_drive(scheme):
    rental = scheme.commuters(0).book(6, "10:00", "11:00", destination=9, duration_s=None)
    assert (rental["duration_s"], rental["end"]) == (300, at("10:05"))


def test_the_drive_on_to_the_owner_and_the_margin_count_to_the_second(scheme):
    scheme.commuters(0)
    problem(scheme.try_to_book(6, "16:00", "16:55", destination=9), 409, "no_vehicle")
    problem(scheme.try_to_book(6, "16:00", "16:50:01", destination=9), 409, "no_vehicle")
    scheme.book(6, "16:00", "16:50", destination=9)


def test_twenty_requests_over_two_processes_for_room_that_fits_one(open_scheme):
    processes = [open_scheme().commuters(0), open_scheme()]
    with ThreadPoolExecutor(20) as pool:
        tries = pool.map(lambda n: processes[n % 2].try_to_book(6, "10:00", "11:00"), range(20))
    assert sorted(each.status_code for each in tries) == [201] + [409] * 19


def test_a_refusal_says_why_and_offers_times_that_work(scheme):
    scheme.commuters(0).book(6, "10:00", "11:00")
    refusal = problem(scheme.try_to_book(6, "10:15", "10:45"), 409, "no_vehicle")
    assert refusal["alternatives"] == [
        {"earliest_departure": at("09:30"), "latest_arrival": at("10:00")},
        {"earliest_departure": at("11:00"), "latest_arrival": at("11:30")},
    ]
    for offer in refusal["alternatives"]:
        answer(scheme.http.post("/v1/rentals", json=request(6, "10:15", "10:45") | offer), 201)


@pytest.mark.parametrize(
    ("wanted", "reason"),
    [
        (request(6, "10:00", "11:00", passengers=5), "too_many_passengers"),
        (request(6, "900:00", "901:00"), "beyond_horizon"),
    ],
)
def test_reasons_for_refusal(scheme, wanted, reason):
    response = scheme.commuters(0).http.post("/v1/rentals", json=wanted)
    assert problem(response, 409, "no_vehicle")["reason"] == reason


def test_before_any_plan_nothing_can_be_booked(scheme):
    assert (
        problem(scheme.try_to_book(6, "10:00", "11:00"), 409, "no_vehicle")["reason"] == "no_plan"
    )


def test_a_request_for_now_starts_when_the_vehicle_can_get_there(scheme):
    scheme.commuters(0).clock.set("12:00")
    assert scheme.book(9, "11:59", "13:00", duration_s=600)["start"] == at("12:05")


def test_a_vehicle_that_has_set_off_does_not_leave_from_where_it_was(scheme):
    far = scheme.commuters(0).book(36, "12:00", "13:00")
    scheme.clock.set("11:55")
    scheme.cancel(far)
    assert scheme.book(6, "11:55", "15:00", duration_s=600)["start"] == at("12:50")


def test_a_booked_rental_changes_vehicle_to_make_room_and_says_so(scheme):
    first = scheme.commuters(0, 30).book(6, "10:00", "11:00")
    scheme.book(36, "08:10", "09:00")
    second = scheme.book(6, "08:10", "10:30")
    assert (first["vehicle_id"], second["vehicle_id"]) == ("a-1", "a-1")
    assert scheme.rental(first) == first | {"vehicle_id": "b-1"}
    assert [each["data"]["rental_id"] for each in scheme.events("rental.moved")] == [first["id"]]


@pytest.mark.parametrize(
    ("flexible", "now", "status"),
    [(True, "05:00", 201), (False, "05:00", 409), (True, "09:50", 409)],
)
def test_only_a_flexible_rental_slides_and_not_within_the_notice(scheme, flexible, now, status):
    first = scheme.commuters(0).book(6, "10:00", "13:00", duration_s=3600, flexible=flexible)
    scheme.clock.set(now)
    answer(scheme.try_to_book(6, "10:00", "11:00"), status)
    assert scheme.rental(first)["start"] == at("11:00" if status == 201 else "10:00")


def test_a_quote_books_nothing(scheme):
    before = scheme.commuters(0).schedule()
    quote = answer(scheme.http.post("/v1/quotes", json=request(6, "10:00", "11:00")))
    assert scheme.schedule() == before
    assert quote.items() <= scheme.book(6, "10:00", "11:00").items()


def test_a_batch_serves_more_than_its_order_would_and_answers_each_request(scheme):
    wanted = [
        request(6, "10:00", "14:00"),
        request(6, "10:00", "11:00") | {"latest_arrival": "soon"},
        request(6, "10:00", "11:00"),
        request(6, "02:00", "03:00"),
        request(6, "12:00", "13:00"),
    ]
    results = answer(scheme.commuters(0).http.post("/v1/rentals/batch", json=wanted))["results"]
    assert [each["status"] for each in results] == [409, 422, 201, 422, 201]
    assert scheme.vehicles()["a-1"]["rentals"] == [results[2]["rental"], results[4]["rental"]]


def test_a_duration_shorter_than_the_drive_is_told_how_long_that_is(scheme):
    response = scheme.try_to_book(0, "10:00", "11:00", destination=6, duration_s=599)
    assert faulty_fields(response) == ["duration_s"]
    assert "600 s" in response.json()["detail"]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"duraton_s": 60}, "duraton_s"),
        ({"duration_s": -60}, "duration_s"),
        ({"duration_s": "60"}, "duration_s"),
        ({"duration_s": True}, "duration_s"),
        ({"duration_s": None}, "duration_s"),
        ({"duration_s": 3601}, "latest_arrival"),
        ({"duration_s": 31 * 86400, "latest_arrival": at("999:00")}, "duration_s"),
        ({"origin": {"lat": 91, "lon": 11}}, "origin.lat"),
        ({"origin": {"lat": 11, "lon": 48}}, "origin"),
        ({"destination": {"lat": 0, "lon": 0}}, "destination"),
        ({"earliest_departure": "2030-04-10"}, "earliest_departure"),
        ({"earliest_departure": at("12:00")}, "latest_arrival"),
        ({"passengers": 0}, "passengers"),
    ],
)
def test_bad_input_names_its_field_and_books_nothing(scheme, change, field):
    response = scheme.commuters(0).http.post(
        "/v1/rentals", json=request(6, "10:00", "11:00") | change
    )
    assert faulty_fields(response) == [field]
    assert answer(scheme.http.get("/v1/rentals"))["rentals"] == []
