"""A removed household leaves nothing to the next one that is given its id."""

from app.audit.run import audit
from app.repositories.keys import Key
from tests.scheme import answer, at, faulty_fields, household, problem, request, trip
from tests.service.money.tariff import statement_of


def replace_household(scheme):
    """Remove `ha`, plan, add another household of that id, and return the new one's key."""
    answer(scheme.http.delete("/v1/admin/households/ha"), 204)
    scheme.plan()
    scheme.load([household("ha", 2, "a")])
    return scheme.key("household", household_id="ha")


def test_rentals_and_waiting_requests_do_not_pass_to_the_next_household(scheme):
    old = scheme.commuters(0, 1).key("household", household_id="ha")
    rental = scheme.book(6, "10:00", "11:00", headers=old)
    crowd = request(6, "12:00", "13:00", passengers=9)
    answer(scheme.http.post("/v1/waiting-list", json=crowd, headers=old), 201)
    new = replace_household(scheme)

    assert answer(scheme.http.get("/v1/rentals", headers=new))["rentals"] == []
    problem(scheme.http.delete(f"/v1/rentals/{rental['id']}", headers=new), 404, "not_found")
    assert answer(scheme.http.get("/v1/waiting-list", headers=new))["requests"] == []
    kept = scheme.rental(rental)
    assert (kept["status"], kept["renter_id"]) == ("confirmed", "removed-household:ha")
    (waiting,) = answer(scheme.http.get("/v1/waiting-list"))["requests"]
    assert (waiting["status"], waiting["renter_id"]) == ("cancelled", "removed-household:ha")


def test_the_next_household_sees_only_its_own_events_and_rides(scheme):
    old = scheme.commuters(0, 1).key("household", household_id="ha")
    rental = scheme.book(6, "20:00", "21:00", headers=old)
    scheme.clock.set("18:00")
    new = replace_household(scheme)
    scheme.cancel(rental)
    assert scheme.events(headers=new) == []
    past = answer(scheme.http.get("/v1/households/ha/itinerary", params={"since": at("00:00")}))
    assert past["stops"] == []

    own = scheme.book(1, "22:00", "23:00", headers=new)
    scheme.load([household("ha", 3, "a")])
    assert [each["data"]["rental_id"] for each in scheme.events(headers=new)] == [own["id"]]


def test_removing_a_household_changes_no_past_statement(scheme):
    tariff = {"currency": "EUR", "vehicle_day_cost_minor": 3000, "cost_by_use_percent": 60}
    answer(scheme.http.put("/v1/admin/tariff", json=tariff))
    kept = {"start": at("20:00"), "duration_s": 3600}
    answer(scheme.commuters(0).http.post("/v1/households/ha/reservations", json=kept), 201)
    scheme.clock.set("30:00")
    before = statement_of(scheme, "a", 10)
    assert [tuple(each.values()) for each in before["use"]] == [("ha", 600 + 600 + 3600)]
    answer(scheme.http.delete("/v1/admin/households/ha"), 204)
    assert statement_of(scheme, "a", 10) == before


def revision(scheme):
    with scheme.context.reading() as snapshot:
        return snapshot.scheme.head.revision


def test_one_commit_frees_a_leavers_time_and_stops_counting_it(scheme):
    neighbours = [household("ha", 0, "a"), household("hb", 0, "a")]
    scheme.load(neighbours, [trip("a", "ha", 0, 6, "32:00"), trip("b", "hb", 6, 0, "42:00")])
    scheme.plan()
    keep = {"start": at("34:00"), "duration_s": 3600}
    kept = answer(scheme.http.post("/v1/households/ha/reservations", json=keep), 201)
    before = revision(scheme)

    answer(scheme.http.delete("/v1/admin/households/ha"), 204)

    assert revision(scheme) == before + 1
    assert scheme.served_by().keys() == {"b"}
    assert scheme.rental(kept)["status"] == "cancelled"
    scheme.book(0, "31:30", "35:00")
    days = {"first_day": "2030-04-11", "last_day": "2030-04-11"}
    shares = answer(scheme.http.get("/v1/clusters/a/statement", params=days))["households"]
    assert [each["household_id"] for each in shares] == ["hb"]
    assert audit(scheme.context).faults == []


def test_no_renter_is_given_a_households_name(scheme):
    scheme.commuters(0)
    for name in ("household:ha", "removed-household:ha"):
        key = scheme.http.post("/v1/admin/keys", json={"role": "renter", "renter_id": name})
        link = scheme.http.post("/v1/calendar-links", json={"renter_id": name})
        assert faulty_fields(key) == faulty_fields(link) == ["renter_id"]


def test_such_a_key_from_an_earlier_release_still_works(scheme):
    rental = scheme.commuters(0).book(
        6, "10:00", "11:00", headers=scheme.key("household", household_id="ha")
    )
    old = Key("old", "renter", "household:ha")
    scheme.context.transactions.write(lambda uow: uow.keys.add(old, "secret"), fleet=False)
    listed = answer(scheme.http.get("/v1/rentals", headers={"Authorization": "Bearer secret"}))
    assert listed["rentals"] == [rental]
