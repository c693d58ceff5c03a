"""What was shown first is what happens, or else nothing does."""

from tests.scheme import answer, at, faulty_fields, household, problem, trip
from tests.service.households.own import own_trip

TRIPS = "/v1/households/ha/trips"


def expecting(losses):
    return {"Expected-Losses": str(losses)}


def test_a_change_that_would_lose_more_than_its_dry_run_is_refused(scheme):
    body = own_trip(6, 7, "12:00")
    preview = answer(scheme.commuters(0).http.post(f"{TRIPS}?dry_run=true", json=body))
    assert preview["rentals"] == []
    rental, before = scheme.book(6, "11:00", "13:00", passengers=2), scheme.schedule()
    small = {"vehicle_id": "small", "cluster_id": "a", "seats": 1}
    period = {"start": at("11:00"), "end": at("12:00")}
    for method, path, sent, losses in [
        ("POST", TRIPS, body, 1),
        ("POST", "/v1/admin/vehicles/a-1/withdrawals", period, 1),
        ("POST", "/v1/admin/vehicles?replaces=*", [small], 1),
        ("DELETE", "/v1/admin/vehicles/a-1", None, 3),
    ]:
        refusal = scheme.http.request(method, path, json=sent, headers=expecting(losses - 1))
        assert problem(refusal, 409, "preview_outdated")["parts"] == {"losses": losses}
    assert scheme.schedule() == before
    assert faulty_fields(scheme.http.post(TRIPS, json=body, headers=expecting(-1))) == [
        "Expected-Losses"
    ]
    answer(scheme.http.post(TRIPS, json=body, headers=expecting(1)), 201)
    assert scheme.rental(rental)["status"] == "displaced"


def test_a_rental_is_changed_or_cancelled_only_at_the_cost_that_was_shown(scheme):
    terms = {"cancellation_notice_s": 3600, "cancellation_fee_percent": 50}
    answer(scheme.http.put("/v1/admin/tariff", json={"currency": "EUR", "base_minor": 800} | terms))
    rental = scheme.commuters(0).book(6, "10:00", "11:00")
    path = f"/v1/rentals/{rental['id']}"
    later = {"earliest_departure": at("13:00"), "latest_arrival": at("14:00")}
    shown = answer(scheme.http.patch(f"{path}?dry_run=true", json=later))
    assert (shown["start"], shown["charged_minor"]) == (at("13:00"), 800)

    scheme.clock.set("09:30")
    refusal = scheme.http.patch(f"{path}?expected_charged_minor=800", json=later)
    assert problem(refusal, 409, "price_changed")["price_minor"] == 1200
    refusal = scheme.http.delete(f"{path}?expected_charged_minor=0")
    assert problem(refusal, 409, "price_changed")["price_minor"] == 400
    assert scheme.rental(rental) == rental
    answer(scheme.http.patch(f"{path}?expected_charged_minor=1200", json=later))


def test_real_vehicles_take_the_place_of_the_planners_in_one_step(scheme):
    scheme.commuters(0, 20)
    rental = scheme.book(6, "10:00", "11:00")
    van = [{"vehicle_id": "van", "cluster_id": "a", "label": "M-CF 12"}]
    refused = scheme.http.post("/v1/admin/vehicles?replaces=b-1", json=van)
    assert faulty_fields(refused) == ["replaces"]
    bad = [*van, {"vehicle_id": "a-1", "cluster_id": "a", "seats": "four"}]
    refused = scheme.http.post("/v1/admin/vehicles?replaces=*&skip_bad_rows=true", json=bad)
    assert faulty_fields(refused) == ["replaces"]
    for query in ("?replaces=a-1&dry_run=true", "?replaces=*"):
        loaded = answer(scheme.http.post(f"/v1/admin/vehicles{query}", json=van))
        assert (loaded["changed"], loaded["replaced"]) == (1, ["a-1"])
    assert scheme.served_by() == {"a-out": "van", "a-back": "van", "b-out": "b-1", "b-back": "b-1"}
    assert scheme.rental(rental)["vehicle_id"] == "van"
    assert answer(scheme.http.get("/v1/rentals"))["vehicle_labels"] == {"van": "M-CF 12"}


def test_a_move_between_clusters_says_what_becomes_of_both_fleets(scheme):
    homes = [household("ha", 0, "a"), household("hb", 0, "b")]
    scheme.load(homes, [trip("t", "ha", 0, 6, "08:00"), trip("u", "hb", 0, -6, "08:00")])
    scheme.plan()
    path = "/v1/admin/clusters/a/households?dry_run=true"
    assert answer(scheme.http.post(path, json={"household_id": "hb"}))["fleets"] == [
        {"cluster_id": "a", "fleet_before": 1, "fleet_after": 2},
        {"cluster_id": "b", "fleet_before": 1, "fleet_after": 0},
    ]


def test_an_error_has_its_parts_as_data(scheme):
    answer(scheme.http.put("/v1/admin/tariff", json={"currency": "EUR", "base_minor": 700}))
    rental = scheme.commuters(0).book(6, "10:00", "11:00")
    path, body = f"/v1/admin/rentals/{rental['id']}/adjustments", {"reason": "Mud"}
    refusal = scheme.http.post(path, json=body | {"amount_minor": -800})
    assert problem(refusal, 422, "invalid_input")["errors"] == [
        {
            "field": "amount_minor",
            "message": "would refund more than the 700 that is charged",
            "template": "would refund more than the {charged_minor} that is charged",
            "parts": {"charged_minor": 700},
        }
    ]
    early = problem(scheme.act(rental, "pickup"), 409, "too_early")
    assert early["parts"] == {"start_at": at("10:00")}
    assert early["template"].format(**early["parts"]) == early["detail"]
    crowd = problem(scheme.try_to_book(6, "12:00", "13:00", passengers=1001), 422, "invalid_input")
    assert crowd["errors"][0]["parts"] == {"limit": 1000}
