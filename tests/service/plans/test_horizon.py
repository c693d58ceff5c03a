from app.audit.run import audit
from app.service.upkeep import roll_horizon
from tests.scheme import answer, problem, request, trip

IN_2040 = 24 * 3653
IN_2035 = 24 * 1826


def test_the_horizon_comes_back_when_a_mistyped_trip_is_deleted_and_keeps_what_is_booked(scheme):
    scheme.commuters(0, 100)
    usual = scheme.free_windows()
    scheme.load(trips=[trip("typo", "ha", 0, 1, f"{IN_2040}:00")])
    scheme.plan()
    booked = scheme.book(0, f"{IN_2035}:00", f"{IN_2035}:30", destination=3)

    answer(scheme.http.delete("/v1/admin/trips/typo"), 204)
    scheme.plan()
    roll_horizon(scheme.context)
    assert scheme.free_windows()["b-1"] == usual["b-1"]
    assert scheme.rental(booked) == booked
    refused = scheme.try_to_book(0, f"{IN_2035 - 48}:00", f"{IN_2035 - 47}:00")
    assert problem(refused, 409, "no_vehicle")["reason"] == "beyond_horizon"
    asked = request(0, f"{IN_2035 - 48}:00", f"{IN_2035 - 47}:00")
    assert answer(scheme.http.post("/v1/waiting-list", json=asked), 201)["status"] == "waiting"
    assert audit(scheme.context).faults == []

    scheme.cancel(booked)
    roll_horizon(scheme.context)
    assert scheme.free_windows() == usual
