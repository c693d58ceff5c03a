"""Converting plans to the format of plan.json."""

from collections.abc import Iterable
from dataclasses import asdict
from datetime import tzinfo
from typing import Any

from app.domain.energy.chargers import Charger
from app.domain.plans import Advice, ClusterPlan, Explanation, Itinerary, Stop
from app.domain.punctuality import Punctuality
from app.domain.times import to_iso
from app.domain.trips import Trip


def plan_json(
    plans: Iterable[ClusterPlan], zone: tzinfo | None, trips: Iterable[Trip] = ()
) -> dict[str, Any]:
    """Return the contents of plan.json: every cluster's plan, and the unplanned trips.

    Each vehicle also lists what its `trips` need.
    """
    needs = {trip.id: trip.needs for trip in trips if trip.needs}
    clusters = []
    unplanned = []
    for plan in plans:
        clusters.append(cluster_json(plan, zone))
        for vehicle in clusters[-1]["vehicles"]:
            wanted = (needs.get(stop["trip_id"], ()) for stop in vehicle["stops"])
            vehicle["needs"] = sorted({need for each in wanted for need in each})
        unplanned += [{"trip_id": each.trip_id, "reason": each.reason} for each in plan.unplanned]
    return {"clusters": clusters, "unplanned": unplanned}


def cluster_json(plan: ClusterPlan, zone: tzinfo | None) -> dict[str, Any]:
    """Return one cluster's entry in plan.json, with its times written in `zone`."""
    charger = plan.assumed_charger
    return {
        "id": plan.cluster.id,
        "households": list(plan.cluster.household_ids),
        "base": plan.cluster.base._asdict(),
        "fleet_size": plan.fleet_size,
        "lower_bound": plan.lower_bound,
        "advised_fleet_size": plan.advised_fleet_size,
        "advice": _advice_json(plan.advice) if plan.advice else None,
        "drive_s": plan.drive_s,
        "explanation": _explanation_json(plan.explanation),
        "punctuality": _punctuality_json(plan.punctuality) if plan.punctuality else None,
        "vehicles": [_vehicle_json(each, zone) for each in plan.itineraries],
    } | ({"plugs_needed": charger.plugs, "chargers": [_charger_json(charger)]} if charger else {})


def _vehicle_json(itinerary: Itinerary, zone: tzinfo | None) -> dict[str, Any]:
    stops = [_stop_json(stop, zone) for stop in itinerary.stops]
    vehicle: dict[str, Any] = {"id": itinerary.vehicle_id, "stops": stops}
    if itinerary.charges is not None:
        for stop, charge in zip(stops, itinerary.charges, strict=True):
            stop["charge"] = round(charge, 6)
        vehicle["charging"] = [
            {
                "charger_id": it.charger_id,
                "start": to_iso(it.start, zone),
                "end": to_iso(it.end, zone),
            }
            for it in itinerary.charging
        ]
    return vehicle


def _charger_json(charger: Charger) -> dict[str, Any]:
    place = charger.place._asdict()
    return {"charger_id": charger.id, **place, "kw": charger.kw, "plugs": charger.plugs}


def _advice_json(advice: Advice) -> dict[str, Any]:
    return {"lower_bound": advice.lower_bound, "explanation": _explanation_json(advice.explanation)}


def _explanation_json(explanation: Explanation) -> dict[str, Any]:
    return {
        "summary": explanation.summary,
        "clashing_trips": list(explanation.clashing_trips),
        "forcing_trips": list(explanation.forcing_trips),
        "lost_with_one_out": list(explanation.lost_with_one_out),
        "shifts": [{"trip_id": s.trip_id, "shift_s": s.shift_s} for s in explanation.shifts],
    }


def _punctuality_json(punctuality: Punctuality) -> dict[str, Any]:
    riskiest = [asdict(each) for each in punctuality.riskiest_trips]
    return asdict(punctuality) | {"riskiest_trips": riskiest}


def _stop_json(stop: Stop, zone: tzinfo | None) -> dict[str, Any]:
    return {
        "trip_id": stop.trip_id,
        "kind": stop.kind,
        "at": to_iso(stop.at, zone),
        "lat": stop.place.lat,
        "lon": stop.place.lon,
    }
