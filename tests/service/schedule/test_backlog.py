"""What is at risk, and what waits, is tried again only when that may help."""

import pytest

from app.service import upkeep
from app.service.rentals.waiting_list import serve_waiting_list
from tests.scheme import answer, at, request
from tests.service.slow_router import SlowRouter


@pytest.fixture
def stranded(scheme):
    """A rental that is at risk, since its vehicle is withdrawn and the other is taken."""
    rentals = [scheme.commuters(0, 1).book(6, "10:00", "11:00"), scheme.book(6, "10:00", "11:00")]
    period = {"start": at("09:00"), "end": at("12:00")}
    path = f"/v1/admin/vehicles/{rentals[0]['vehicle_id']}/withdrawals"
    answer(scheme.http.post(path, json=period), 201)
    assert scheme.rental(rentals[0])["standing"] == "unserved"
    return rentals


def test_a_try_that_changes_nothing_commits_nothing(scheme, stranded):
    def versions():
        with scheme.context.reading() as snapshot:
            return snapshot.scheme.head, snapshot.vehicles.versions(["a-1", "b-1"])

    before = versions()
    upkeep.retry_at_risk(scheme.context)
    assert versions() == before


def test_it_is_tried_again_only_when_time_that_it_needs_is_freed(scheme, stranded, monkeypatch):
    upkeep.retry_at_risk(scheme.context)
    tries, repair_again = [], upkeep.repair_again
    monkeypatch.setattr(upkeep, "repair_again", lambda *it: tries.append(repair_again(*it)))
    scheme.cancel(scheme.book(0, "20:00", "21:00"))
    upkeep.retry_at_risk(scheme.context)
    assert tries == []

    scheme.cancel(stranded[1])
    upkeep.retry_at_risk(scheme.context)
    assert scheme.rental(stranded[0])["standing"] == "kept"


def test_a_request_that_the_router_fails_for_holds_up_no_other(open_scheme):
    router = SlowRouter(9)
    router.at_the_place = lambda: None
    scheme = open_scheme(travel=router).commuters(0)
    in_the_way = scheme.book(6, "09:00", "16:00")
    for place, start, end in ((9, "10:00", "11:00"), (7, "13:00", "14:00")):
        answer(scheme.http.post("/v1/waiting-list", json=request(place, start, end)), 201)
    scheme.cancel(in_the_way)
    worker = open_scheme(travel=router)

    def statuses():
        serve_waiting_list(worker.context)
        listed = answer(scheme.http.get("/v1/waiting-list"))["requests"]
        return [it["status"] for it in sorted(listed, key=lambda it: it["earliest_departure"])]

    router.at_the_place = router.fail
    assert statuses() == ["waiting", "offered"]
    router.at_the_place = lambda: None
    assert statuses() == ["offered", "offered"]
