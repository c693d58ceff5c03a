"""Needs and preferred times are stored, and come back as they were given."""

from tests.scheme import answer, at, request, trip

WISHES = {"preferred_departure": at("12:05"), "max_ride_s": 900, "needs": ["Child_Seat", "ramp"]}


def test_a_trip_keeps_its_needs_and_preferred_times(scheme):
    scheme.commuters(0).load(trips=[trip("filed", "ha", 6, 7, "12:00", 900, **WISHES)])
    own = trip("", "ha", 6, 7, "12:00", 900, **WISHES)
    del own["trip_id"], own["household_id"]
    added = answer(scheme.http.post("/v1/households/ha/trips", json=own), 201)
    stored = {each["trip_id"]: each for each in answer(scheme.http.get("/v1/admin/trips"))["trips"]}
    for each in (stored["filed"], stored[added["trip_id"]]):
        assert {name: each[name] for name in WISHES} == WISHES | {"needs": ["child_seat", "ramp"]}


def test_a_rental_states_its_needs(scheme):
    scheme.commuters(0)
    body = request(6, "10:00", "11:00", needs=["two words"])
    assert scheme.http.post("/v1/quotes", json=body).status_code == 422
    assert scheme.rental(scheme.book(6, "10:00", "11:00", needs=[]))["needs"] == []
