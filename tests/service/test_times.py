"""How the API reads and shows times."""

import pytest

from tests.scheme import answer, at, faulty_fields, household, km, problem, request, trip

LOS_ANGELES = "America/Los_Angeles"


def quote(scheme, earliest, latest, duration_s=600):
    """Ask for a quote."""
    window = {"earliest_departure": earliest, "latest_arrival": latest}
    return scheme.http.post(
        "/v1/quotes", json={"origin": km(6), "duration_s": duration_s, **window}
    )


def test_one_instant_written_two_ways_gives_one_result(scheme):
    scheme.commuters(0)
    in_utc = quote(scheme, "2030-04-10T10:00:00Z", "2030-04-10T11:00:00Z")
    with_offset = quote(scheme, "2030-04-10T12:00:00+02:00", "2030-04-10T13:00:00+02:00")
    assert answer(in_utc) == answer(with_offset)


def test_a_time_with_no_offset_needs_a_configured_zone(open_scheme):
    times = "2030-04-10T03:00:00", "2030-04-10T04:00:00"
    refused = quote(open_scheme().commuters(0), *times)
    assert faulty_fields(refused) == ["earliest_departure", "latest_arrival"]
    assert "time zone" in refused.json()["detail"]
    local = open_scheme(timezone=LOS_ANGELES)
    assert answer(quote(local, *times))["start"] == "2030-04-10T03:00:00-07:00"


@pytest.mark.parametrize(
    ("time", "word"), [("2031-03-09T02:30:00", "skip"), ("2030-11-03T01:30:00", "repeat")]
)
def test_an_hour_that_the_clocks_skip_or_repeat_is_an_error(open_scheme, time, word):
    refused = quote(open_scheme(timezone=LOS_ANGELES), time, "2031-04-01T00:00:00")
    assert faulty_fields(refused) == ["earliest_departure"]
    assert word in refused.json()["detail"]


@pytest.fixture
def spring_in_los_angeles(open_scheme):
    """A scheme around the start of daylight saving time."""
    scheme = open_scheme(timezone=LOS_ANGELES, horizon_days=3)
    scheme.clock.now = 1804838400  # Midnight that begins 12 March 2027 there.
    window = {"earliest_departure": "2027-03-12T08:00:00", "latest_arrival": "2027-03-12T08:10:00"}
    scheme.load([household("h", 0)], [trip("t", "h", 0, 6, "0:0", rrule="FREQ=DAILY") | window])
    scheme.plan()
    return scheme


def test_half_past_midnight_to_half_past_three_is_two_hours(spring_in_los_angeles):
    night = spring_in_los_angeles, "2027-03-14T00:30:00", "2027-03-14T03:30:00"
    assert answer(quote(*night, duration_s=7200))["end"] == "2027-03-14T03:30:00-07:00"
    assert faulty_fields(quote(*night, duration_s=7201)) == ["latest_arrival"]


def test_a_daily_trip_stays_at_eight_on_the_local_clock(spring_in_los_angeles):
    (vehicle,) = spring_in_los_angeles.vehicles().values()
    assert [stop["at"] for stop in vehicle["stops"] if stop["kind"] == "pickup"] == [
        "2027-03-12T08:00:00-08:00",
        "2027-03-13T08:00:00-08:00",
        "2027-03-14T08:00:00-07:00",
        "2027-03-15T08:00:00-07:00",
        "2027-03-16T08:00:00-07:00",
    ]


def test_a_rental_over_midnight_is_booked_like_any_other(scheme):
    assert scheme.commuters(0).book(0, "22:00", "26:00")["end"] == "2030-04-11T02:00:00+00:00"


def test_windows_reach_past_the_last_trip_however_far_ahead_it_is(scheme):
    scheme.load([household("h", 0)], [trip("t", "h", 0, 6, "2408:00")])
    scheme.plan()
    scheme.book(0, "06:00", "07:00")
    scheme.book(6, "2422:00", "2426:00")


@pytest.mark.parametrize(
    ("change", "fields"),
    [
        (request(6, "03:00", "04:00"), ["earliest_departure", "latest_arrival"]),
        ({"earliest_departure": "0001-01-01T00:00:00+14:00"}, ["earliest_departure"]),
        ({"latest_arrival": "9999-12-31T23:59:59-12:00"}, ["latest_arrival"]),
        ({"latest_arrival": "2050-01-01T00:00:00Z"}, ["latest_arrival"]),
        ({"duration_s": -1}, ["duration_s"]),
    ],
)
def test_the_past_the_year_9999_and_a_negative_duration_are_named(scheme, change, fields):
    response = scheme.http.post("/v1/rentals", json=request(6, "10:00", "11:00") | change)
    assert faulty_fields(response) == fields


def test_microseconds_are_rounded_into_the_window(scheme):
    quoted = quote(
        scheme.commuters(0), "2030-04-10T10:00:00.000001Z", "2030-04-10T11:00:00.999999Z"
    )
    assert (answer(quoted)["start"], answer(quoted)["latest_arrival"]) == (
        at("10:00:01"),
        at("11:00"),
    )


def test_a_window_as_long_as_the_rental_holds_it_whatever_its_microseconds(scheme):
    def window(hour):
        earliest, latest = (f"2030-04-10T{each}:00:00.5Z" for each in (hour, hour + 1))
        return {"earliest_departure": earliest, "latest_arrival": latest}

    wanted = request(6, "10:00", "11:00") | window(10)
    rental = answer(scheme.commuters(0).http.post("/v1/rentals", json=wanted), 201)
    amended = answer(scheme.http.patch(f"/v1/rentals/{rental['id']}", json=window(12)))
    assert (rental["start"], amended["start"]) == (at("10:00"), at("12:00"))


def test_a_request_for_now_that_aged_on_its_way_is_offered_another_time(scheme):
    scheme.commuters(0).clock.set("12:00:01")
    (offer,) = problem(scheme.try_to_book(6, "12:00", "13:00"), 409, "no_vehicle")["alternatives"]
    assert offer["earliest_departure"] == at("12:00:01")
    assert faulty_fields(scheme.try_to_book(6, "11:30", "12:30")) == ["latest_arrival"]


def test_a_recurring_trip_keeps_its_zone_when_the_service_starts_without_it(
    spring_in_los_angeles, open_scheme
):
    forgetful = open_scheme(horizon_days=5)
    forgetful.plan()
    (vehicle,) = forgetful.vehicles().values()
    assert vehicle["stops"][-2]["at"] == "2027-03-18T15:00:00+00:00"
