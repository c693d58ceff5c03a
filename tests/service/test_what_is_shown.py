"""The service's part in a console that says what happened, or will."""

from tests.scheme import answer, faulty_fields, household, problem, request, trip


def test_a_preview_cannot_be_applied_once_its_inputs_have_changed(scheme):
    scheme.load([household("h", 0)], [trip("t", "h", 0, 6, "08:00")])
    old = scheme.plan(dry_run=True)["id"]
    scheme.load(trips=[trip("u", "h", 0, 6, "09:00")])
    problem(scheme.http.post("/v1/admin/plans", json={"preview_id": old}), 409, "preview_outdated")
    new = scheme.plan(dry_run=True)["id"]
    other = scheme.http.post("/v1/admin/plans", json={"preview_id": new, "recluster": True})
    assert faulty_fields(other) == ["preview_id"]
    scheme.plan(preview_id=new)
    assert scheme.served_by().keys() == {"t", "u"}


def test_a_corrected_home_keeps_its_cluster_and_a_moved_one_does_not(scheme):
    scheme.load([household("h", 0)], [trip("t", "h", 0, 6, "08:00")])
    scheme.plan()

    def cluster_at(north):
        scheme.load([household("h", north)])
        return answer(scheme.http.get("/v1/admin/households"))["households"][0]["cluster_id"]

    assert cluster_at(0.011) is not None
    assert cluster_at(0.5) is None


def test_only_an_admin_books_for_somebody_else(scheme):
    own = scheme.commuters(0).key("household", household_id="ha")
    rental = scheme.book(6, "10:00", "11:00", renter_id="household:ha")
    assert answer(scheme.http.get("/v1/rentals", headers=own))["rentals"] == [rental]
    problem(scheme.try_to_book(6, "12:00", "13:00", renter_id="r", headers=own), 403, "forbidden")
    problem(scheme.try_to_book(6, "12:00", "13:00", renter_id="household:no"), 404, "not_found")


def test_a_request_waits_once(scheme):
    renter, wish = scheme.commuters(0).key("renter"), request(0, "08:00", "09:00")
    first, again = (scheme.http.post("/v1/waiting-list", json=wish, headers=renter) for _ in "12")
    assert answer(first, 201) == answer(again, 201)


def test_a_renter_stranded_by_a_breakdown_needs_attention_until_they_have_a_vehicle(scheme):
    rental = scheme.commuters(0, 1).book(6, "10:00", "12:00", renter_id="r")
    scheme.clock.set("10:00")
    answer(scheme.act(rental, "pickup"))
    scheme.clock.set("10:30")
    assert scheme.http.post(
        f"/v1/admin/vehicles/{rental['vehicle_id']}/breakdowns", json={}
    ).is_success
    (listed,) = answer(scheme.http.get("/v1/admin/attention"))["rentals_interrupted"]
    assert listed["id"] == rental["id"]
    (event,) = scheme.events("rental.interrupted")
    answer(scheme.act({"id": event["data"]["replacement_id"]}, "confirm"))
    assert "rentals_interrupted" not in answer(scheme.http.get("/v1/admin/attention"))


def test_an_empty_scheme_is_given_its_time_zone_once(scheme):
    def put(name):
        return scheme.http.put("/v1/admin/timezone", json={"timezone": name})

    assert faulty_fields(put("Mars/Olympus")) == ["timezone"]
    answer(put("Europe/Berlin"))
    problem(put("Europe/Paris"), 409, "wrong_status")
    scheme.context.follow_scheme()
    assert scheme.context.outdated.is_set()
    with scheme.context.reading() as snapshot:
        assert snapshot.schemes.settings()[1]["timezone"] == "Europe/Berlin"
