"""Vehicles that drive 45 km above their reserve, and gain 10 km in an hour at a plug."""

from tests.scheme import answer, km, problem

ELECTRIC = {"battery_kwh": 50, "kwh_per_km": 1, "charge_kw": 10, "traffic_sigma": 0}


def add_chargers(scheme, **places):
    """Register a shared charger with one plug at each place."""
    rows = [{"charger_id": name, **km(north), "kw": 10} for name, north in places.items()]
    return answer(scheme.http.post("/v1/admin/chargers", json=rows))


def sessions(scheme, vehicle_id="a-1"):
    """Return a vehicle's sessions, such as "08:20-09:00"."""
    charging = scheme.vehicles()[vehicle_id]["charging"]
    return [f"{each['start'][11:16]}-{each['end'][11:16]}" for each in charging]


def lacks_charge(response):
    """Check that a response is a refusal for want of charge, and return its detail."""
    refusal = problem(response, 409, "no_vehicle")
    assert refusal["reason"] == "not_enough_charge"
    return refusal["detail"]
