"""Calendar feeds and their links."""

import pytest
from icalendar import Calendar

from tests.scheme import answer, at, km, problem, trip


def link(scheme, headers=None, **body):
    return answer(scheme.http.post("/v1/calendar-links", json=body, headers=headers), 201)


def events_in(scheme, issued):
    calendar = Calendar.from_ical(scheme.http.get(issued["url"]).text)
    assert calendar.subcomponents, "RFC 5545 asks for at least one component"
    return calendar.walk("VEVENT")


def test_a_renters_feed_follows_their_rentals_with_a_rising_sequence(scheme):
    ann = scheme.commuters(0).key("renter", renter_id="ann")
    issued = link(scheme, ann)
    scheme.book(6, "09:00", "09:30")
    assert events_in(scheme, issued) == []
    rental = scheme.book(6, "10:00", "11:00", headers=ann)
    (first,) = events_in(scheme, issued)
    scheme.clock.set("06:00")
    (again,) = events_in(scheme, issued)
    later = {"earliest_departure": at("12:00"), "latest_arrival": at("13:00")}
    answer(scheme.http.patch(f"/v1/rentals/{rental['id']}", json=later))
    (moved,) = events_in(scheme, issued)
    assert [each["sequence"] for each in (first, again, moved)] == [0, 0, 1]
    assert [each["dtstamp"].dt.hour for each in (first, again, moved)] == [5, 5, 6]
    assert (moved["uid"], moved.start.hour) == (first["uid"], 12)
    scheme.cancel(rental)
    assert events_in(scheme, issued) == []


def test_a_households_feed_has_its_trips_and_its_rentals(scheme):
    home = scheme.commuters(0).key("household", household_id="ha")
    scheme.book(6, "10:00", "11:00", headers=home)
    assert sorted(each.start.hour for each in events_in(scheme, link(scheme, home))) == [8, 10, 17]


def test_a_households_feed_names_people_places_and_vehicles(scheme):
    school_run = trip("t", "ha", 0, 2, "07:00", person_id="Ana", purpose="school")
    scheme.commuters(0).load(trips=[school_run, trip("u", "ha", 6, 7, "12:00", purpose="dentist")])
    scheme.plan()
    answer(scheme.http.patch("/v1/admin/vehicles/a-1", json={"label": "M-CF 1"}))
    answer(scheme.http.put("/v1/households/ha/places/Hill School", json=km(2)))
    home = scheme.key("household", household_id="ha")
    scheme.book(2, "20:00", "21:00", headers=home)
    entries, unnamed = events_in(scheme, link(scheme, home)), "48.053959, 11.000000"
    assert [(each["summary"], each["location"]) for each in entries] == [
        ("Ana: Trip to Hill School in M-CF 1", "home"),
        ("Trip in M-CF 1", "home"),
        ("Trip (dentist) in M-CF 1", unnamed),
        ("Trip home in M-CF 1", unnamed),
        ("Rental of M-CF 1", "Hill School"),
    ]
    with scheme.context.reading() as snapshot:
        uid = f"{snapshot.scheme.id}/trip/t@cofleet"
    assert (entries[0]["uid"], entries[0]["geo"].latitude) == (uid, 48)


def test_a_renter_sees_and_makes_only_their_own_links(scheme):
    ann, bob = (scheme.commuters(0).key("renter", renter_id=name) for name in ("ann", "ha"))
    own = link(scheme, ann)
    link(scheme, household_id="ha")
    assert answer(scheme.http.get("/v1/calendar-links", headers=bob))["links"] == []
    (listed,) = answer(scheme.http.get("/v1/calendar-links", headers=ann))["links"]
    assert (listed["id"], listed["renter_id"]) == (own["id"], "ann")
    problem(scheme.http.delete(f"/v1/calendar-links/{own['id']}", headers=bob), 404, "not_found")
    for body in ({"renter_id": "ann"}, {"household_id": "ha"}, {"vehicle_id": "a-1"}):
        problem(scheme.http.post("/v1/calendar-links", json=body, headers=bob), 403, "forbidden")


@pytest.mark.parametrize(
    ("settings", "headers", "base"),
    [
        ({"public_url": "https://example.org/cars/"}, {}, "https://example.org/cars"),
        ({}, {"X-Forwarded-Prefix": "/cars/"}, "http://testserver/cars"),
        ({}, {"X-Forwarded-Host": "example.org, inner"}, "http://example.org"),
    ],
)
def test_a_link_has_the_public_address(open_scheme, settings, headers, base):
    issued = link(open_scheme(**settings), headers, renter_id="ann")
    assert issued["url"].startswith(f"{base}/calendars/cf_")
