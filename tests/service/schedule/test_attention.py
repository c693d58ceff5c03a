"""Previews of disruptions, and the list of what they leave in trouble."""

from tests.scheme import answer, at, problem, trip

WITHDRAWALS = "/v1/admin/vehicles/a-1/withdrawals"


def attention(scheme):
    return {k: v for k, v in answer(scheme.http.get("/v1/admin/attention")).items() if v}


def changes(outcome):
    affected = outcome["rentals"] + outcome["trips"]
    return {each.get("trip_id") or each["rental_id"]: each["change"] for each in affected}


def test_a_withdrawal_is_previewed_and_then_listed_until_it_is_over(scheme):
    rental = scheme.commuters(0).book(6, "14:00", "15:00")
    period, before = {"start": at("13:00"), "end": at("20:00")}, scheme.schedule()
    preview = answer(scheme.http.post(WITHDRAWALS, json=period, params={"dry_run": True}))
    assert changes(preview) == {rental["id"]: "at_risk", "a-back": "at_risk"}
    assert (scheme.schedule(), attention(scheme)) == (before, {})

    done = answer(scheme.http.post(WITHDRAWALS, json=period), 201)
    assert changes(done) == changes(preview)
    assert attention(scheme) == {
        "trips_at_risk": [
            {
                "trip_id": "a-back",
                "household_id": "ha",
                "vehicle_id": "a-1",
                "pickup": at("17:00"),
                "standing": "unserved",
            }
        ],
        "rentals_at_risk": [scheme.rental(rental)],
        "withdrawals": [{"id": done["id"], "vehicle_id": "a-1", **period}],
    }
    again = scheme.http.post(WITHDRAWALS, json=period, params={"dry_run": True})
    problem(again, 409, "already_withdrawn")
    scheme.clock.set("20:00")
    assert attention(scheme) == {}


def test_a_delay_is_previewed_and_an_overdue_rental_is_listed_until_its_return(scheme):
    late, following = (
        scheme.commuters(0).book(6, "10:00", "11:00"),
        scheme.book(6, "12:00", "13:00"),
    )
    scheme.clock.set("10:00")
    answer(scheme.act(late, "pickup"))
    body, path = {"expected_return": at("12:30")}, f"/v1/rentals/{late['id']}/delay"
    preview = answer(scheme.http.post(path, json=body, params={"dry_run": True}))
    assert changes(preview) == {following["id"]: "at_risk"}
    assert attention(scheme) == {}

    scheme.clock.set("11:01")
    assert [each["id"] for each in attention(scheme)["rentals_overdue"]] == [late["id"]]
    answer(scheme.act(late, "return"))
    assert attention(scheme) == {}


def test_a_displaced_rental_is_listed_until_it_would_have_ended(scheme):
    rental = scheme.commuters(0).book(6, "10:00", "12:00")
    scheme.load(trips=[trip("noon", "ha", 6, 7, "11:00")])
    scheme.plan()
    assert attention(scheme) == {"rentals_displaced": [scheme.rental(rental)]}
    scheme.clock.set("12:00")
    assert attention(scheme) == {}
