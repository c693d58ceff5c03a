"""Saved places, keeping an own vehicle, and newcomers."""

from tests.scheme import answer, at, faulty_fields, household, km, problem, trip
from tests.service.households.own import add, own_trip, pickups, try_to_add

PLACES, RESERVATIONS = "/v1/households/ha/places", "/v1/households/ha/reservations"


def offers(scheme, household_id="new"):
    """Return the clusters that are offered to a household."""
    return answer(scheme.http.get(f"/v1/households/{household_id}/clusters"))["clusters"]


def join(scheme, cluster_id, query=""):
    """Put the household `new` in a cluster, and return the response."""
    path = f"/v1/admin/clusters/{cluster_id}/households{query}"
    return scheme.http.post(path, json={"household_id": "new"})


def test_places_are_saved_moved_and_forgotten_whatever_the_letter_case(scheme):
    scheme.commuters(0)
    answer(scheme.http.put(f"{PLACES}/Oma/Opa", json=km(1)))
    answer(scheme.http.put(f"{PLACES}/oma/opa", json=km(2)))
    listed = answer(scheme.http.get(PLACES))["places"]
    assert listed == [{"name": "home", **km(0)}, {"name": "Oma/Opa", **km(2)}]
    answer(scheme.http.delete(f"{PLACES}/OMA/OPA"), 204)
    body = own_trip(0, 2, "07:00") | {"destination": "Oma/Opa"}
    assert faulty_fields(scheme.http.post("/v1/households/ha/trips", json=body)) == ["destination"]
    assert faulty_fields(scheme.http.put(f"{PLACES}/Home", json=km(1))) == ["name"]
    assert faulty_fields(scheme.http.put(f"{PLACES}/far", json=km(900))) == ["lat"]


def test_only_the_household_itself_reaches_its_places_absences_and_vehicles(scheme):
    other = scheme.commuters(0, 20).key("household", household_id="hb")
    for method, path, body in (
        ("GET", "places", None),
        ("PUT", "places/x", km(1)),
        ("DELETE", "places/x", None),
        ("GET", "absences", None),
        ("POST", "absences", {"end": at("48:00")}),
        ("DELETE", "absences/x", None),
        ("POST", "reservations", {"duration_s": 60}),
        ("POST", "rides", {"destination": km(1)}),
        ("GET", "clusters", None),
    ):
        sent = scheme.http.request(method, f"/v1/households/ha/{path}", json=body, headers=other)
        problem(sent, 403, "forbidden")


def test_an_own_vehicle_is_kept_free_of_charge_and_another_clusters_is_offered(scheme):
    prices = {"currency": "EUR", "base_minor": 100, "per_hour_minor": 600, "per_km_minor": 0}
    answer(scheme.commuters(0, 1).http.put("/v1/admin/tariff", json=prices))
    member, body = scheme.key("household", household_id="ha"), {"start": at("10:00")}
    sent = {"json": body | {"duration_s": 7200}, "headers": member}
    answer(scheme.http.post(f"{RESERVATIONS}?dry_run=true", **sent))
    kept = answer(scheme.http.post(RESERVATIONS, **sent), 201)
    assert (kept["vehicle_id"], kept["price_minor"], kept["own_use"]) == ("a-1", 0, True)

    offer = problem(scheme.http.post(RESERVATIONS, **sent), 409, "no_vehicle")["offer"]
    problem(scheme.http.post(f"{RESERVATIONS}?dry_run=true", **sent), 409, "no_vehicle")
    rental = answer(scheme.http.post("/v1/rentals", json=offer["request"], headers=member), 201)
    assert (rental["vehicle_id"], rental["price_minor"]) == ("b-1", offer["price_minor"])
    assert rental["price_minor"] > 0


def test_a_kept_vehicle_is_not_lost_to_a_neighbours_new_trip(scheme):
    scheme.commuters(0).load([household("next-door", 0, "a")])
    scheme.plan()
    body = {"start": at("10:00"), "duration_s": 7200}
    kept = answer(scheme.http.post(RESERVATIONS, json=body), 201)
    refused = try_to_add(scheme, 0, 1, "11:00", household_id="next-door")
    problem(refused, 409, "trip_does_not_fit")
    assert scheme.rental(kept) == kept


def test_a_newcomer_is_offered_the_cluster_at_its_address_and_is_put_in_it(scheme):
    scheme.commuters(0, 20).load([household("new", 0.1)])
    refusal = problem(try_to_add(scheme, 6, 7, "12:00", household_id="new"), 409, "no_cluster")
    assert [(it["cluster_id"], it["extra_vehicles"]) for it in refusal["clusters"]] == [("a", 0)]

    assert answer(join(scheme, "a", "?dry_run=true"))["dry_run"]
    assert offers(scheme)
    assert answer(join(scheme, "a"))["fleet_size"] == 1
    assert add(scheme, 6, 7, "12:00", household_id="new")["vehicle_id"] == "a-1"
    scheme.plan()
    assert list(scheme.vehicles()) == ["a-1", "b-1"]


def test_an_offer_says_what_the_cluster_would_need(scheme):
    answer(scheme.commuters(0).http.post("/v1/admin/vehicles/adopt"))
    wanted = [
        trip("south", "new", 0, -6, "08:00"),
        trip("outing", "new", 6, 7, "12:00", needs="wheelchair", passengers=6),
    ]
    scheme.load([household("new", 0.1)], wanted)
    needed = {"extra_vehicles": 1, "missing_features": ["wheelchair"], "seats_needed": 6}
    assert needed.items() <= offers(scheme)[0].items()

    van = {"vehicle_id": "van", "cluster_id": "a", "seats": 6, "features": "wheelchair"}
    answer(scheme.http.post("/v1/admin/vehicles", json=[van]))
    assert answer(join(scheme, "a"))["trips"] == []
    assert pickups(scheme, "new").keys() == {"south", "outing"}


def test_a_household_that_changes_cluster_takes_its_trips_along(scheme):
    scheme.commuters(0, 0.5).load([household("new", 0, "a")], [trip("t", "new", 6, 7, "12:00")])
    scheme.plan()
    answer(join(scheme, "b"))
    assert scheme.served_by()["t"] == "b-1"
    assert not any(each["stale"] for each in scheme.schedule()["clusters"])


def test_a_full_or_distant_cluster_is_not_offered(open_scheme):
    scheme = open_scheme(cluster_size=1).commuters(0, 20)
    scheme.load([household("new", 0.1)])
    assert offers(scheme) == []
    problem(join(scheme, "a"), 409, "cluster_full")
    problem(join(scheme, "nowhere"), 404, "not_found")


def test_a_household_that_has_left_its_cluster_cannot_extend_its_free_use(scheme):
    scheme.commuters(0, 1).load([household("next-door", 0, "a")])
    scheme.plan()
    body = {"start": at("10:00"), "duration_s": 3600}
    kept = answer(scheme.http.post("/v1/households/next-door/reservations", json=body), 201)
    path = f"/v1/rentals/{kept['id']}"
    answer(scheme.http.patch(path, json={"duration_s": 4000}))

    scheme.load([household("next-door", 0, "b")])
    scheme.plan()

    problem(scheme.http.patch(path, json={"duration_s": 4400}), 409, "no_cluster")
    assert scheme.cancel(kept)["status"] == "cancelled"
