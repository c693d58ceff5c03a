"""The register's first entry adopts a large fleet in several commits."""

import pytest

from app.audit.run import audit
from app.service.vehicles import adoption, register
from tests.scheme import answer, trip


@pytest.fixture
def half_adopted(scheme, monkeypatch):
    """The process that took the first entry has died after its first commit."""
    scheme.commuters(0, 1, 2, 3, 4, 5)
    monkeypatch.setattr(adoption, "_VEHICLES_AT_ONCE", 1)
    monkeypatch.setattr(register, "finish_adoption", lambda _: None)
    change = answer(scheme.http.patch("/v1/admin/vehicles/e-1", json={"label": "E"}))
    assert change["adopted"] == 6
    assert registered(scheme) == ["a-1", "b-1", "e-1"]
    return scheme


def registered(scheme):
    return [it["vehicle_id"] for it in answer(scheme.http.get("/v1/admin/vehicles"))["vehicles"]]


def test_bookings_and_plans_go_on_meanwhile_and_a_worker_finishes(half_adopted):
    scheme = half_adopted
    scheme.book(11, "10:00", "11:00")
    scheme.load(trips=[trip(f"{it}-late", f"h{it}", 2, 3, "20:00") for it in "af"])
    scheme.plan()
    assert {"a-late", "f-late"} <= scheme.served_by().keys()
    assert audit(scheme.context).faults == []

    adoption.finish_adoption(scheme.context)
    assert registered(scheme) == [f"{it}-1" for it in "abcdef"]
    assert len(scheme.events("register.opened")) == 1
    assert audit(scheme.context).faults == []
