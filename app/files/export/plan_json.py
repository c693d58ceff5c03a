"""Converting plans to the format of plan.json."""

from collections.abc import Iterable
from datetime import tzinfo
from typing import Any

from app.domain.plans import ClusterPlan, Explanation, Stop
from app.domain.times import to_iso


def plan_json(plans: Iterable[ClusterPlan], zone: tzinfo | None) -> dict[str, Any]:
    """Return the contents of plan.json: every cluster's plan, and the unplanned trips."""
    clusters = []
    unplanned = []
    for plan in plans:
        clusters.append(cluster_json(plan, zone))
        unplanned += [{"trip_id": each.trip_id, "reason": each.reason} for each in plan.unplanned]
    return {"clusters": clusters, "unplanned": unplanned}


def cluster_json(plan: ClusterPlan, zone: tzinfo | None) -> dict[str, Any]:
    """Return one cluster's entry in plan.json, with its times written in `zone`."""
    return {
        "id": plan.cluster.id,
        "households": list(plan.cluster.household_ids),
        "base": plan.cluster.base._asdict(),
        "fleet_size": plan.fleet_size,
        "lower_bound": plan.lower_bound,
        "drive_s": plan.drive_s,
        "explanation": _explanation_json(plan.explanation),
        "vehicles": [
            {"id": each.vehicle_id, "stops": [_stop_json(stop, zone) for stop in each.stops]}
            for each in plan.itineraries
        ],
    }


def _explanation_json(explanation: Explanation) -> dict[str, Any]:
    return {
        "summary": explanation.summary,
        "clashing_trips": list(explanation.clashing_trips),
        "forcing_trips": list(explanation.forcing_trips),
        "shifts": [{"trip_id": s.trip_id, "shift_s": s.shift_s} for s in explanation.shifts],
    }


def _stop_json(stop: Stop, zone: tzinfo | None) -> dict[str, Any]:
    return {
        "trip_id": stop.trip_id,
        "kind": stop.kind,
        "at": to_iso(stop.at, zone),
        "lat": stop.place.lat,
        "lon": stop.place.lon,
    }
