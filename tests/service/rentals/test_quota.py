"""The limit on a renter's booked time."""

import pytest

from tests.scheme import answer, at, problem, request

HOUR_S = 3600


@pytest.fixture
def scheme(open_scheme):
    """A scheme in which a renter may have three hours booked."""
    return open_scheme(max_booked_s=3 * HOUR_S, max_rental_s=3 * HOUR_S).commuters(0, 1)


def test_time_counts_against_the_quota_until_it_is_cancelled_or_has_passed(scheme):
    renter = scheme.key("renter", renter_id="r1")
    scheme.book(6, "09:00", "10:00", headers=renter)
    held = scheme.book(6, "10:00", "12:00", headers=renter, hold=True)
    refusal = problem(
        scheme.try_to_book(6, "13:00", "14:00", headers=renter), 429, "quota_exceeded"
    )
    assert "10800 s" in refusal["detail"]
    scheme.book(6, "13:00", "14:00", headers=scheme.key("renter", renter_id="r2"))
    scheme.cancel(held)
    scheme.book(0, "30:00", "32:00", headers=renter)
    scheme.clock.set("10:00")
    scheme.book(0, "33:00", "34:00", headers=renter)


def test_neither_a_batch_nor_an_amendment_gets_past_the_quota(scheme):
    renter = scheme.key("renter", renter_id="r1")
    batch = [request(0, f"{hour}:00", f"{hour + 1}:00") for hour in range(30, 35)]
    results = answer(scheme.http.post("/v1/rentals/batch", json=batch, headers=renter))["results"]
    assert [each["status"] for each in results] == [201, 201, 201, 429, 429]
    path = f"/v1/rentals/{results[2]['rental']['id']}"
    longer = {"duration_s": 2 * HOUR_S, "latest_arrival": at("36:00")}
    problem(scheme.http.patch(path, json=longer, headers=renter), 429, "quota_exceeded")
    answer(scheme.http.patch(path, json={"latest_arrival": at("36:00")}, headers=renter))
