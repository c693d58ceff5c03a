"""Summing up simulated days: lateness in all, and by cluster, hour and trip."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np

from app.domain.times import MINUTE_S, to_datetime
from app.simulation.days import Seconds, SimulatedDays
from app.simulation.routes import SimulatedJourney


class _Row(NamedTuple):
    """One journey's figures over all the days."""

    journey: SimulatedJourney
    hour: int
    arrival: list[float]
    pickup: list[float]
    floor: list[float]


_FIGURES = ("late_share", "late_over_5_min_share", "late_over_15_min_share", "mean_late_s")


def summarise(outcomes: Iterable[SimulatedDays], zone: tzinfo | None) -> dict[str, Any]:
    """Return the result of `cofleet simulate`. Its top-level figures are owners' arrivals.

    Trips are listed with the most often late first. Hours are those of the planned pick-ups.
    """
    rows = [
        _Row(
            journey=each.journey,
            hour=to_datetime(each.planned_pickup, zone).hour,
            arrival=_figures(each.arrival_late_s),
            pickup=_figures(each.pickup_late_s),
            floor=_figures(each.floor_late_s),
        )
        for each in outcomes
    ]
    trips = [row for row in rows if row.journey.kind == "trip"]
    rentals = [row for row in rows if row.journey.kind == "rental"]
    riskiest_first = sorted(trips, key=lambda row: (-row.arrival[0], row.journey.id))
    return {
        "trip_count": len(trips),
        **_lateness(trips),
        "rentals": {
            "count": len(rentals),
            "pickups": _mean([row.pickup for row in rentals]),
            "returns": _mean([row.arrival for row in rentals]),
        },
        "clusters": _grouped(trips, "id", lambda row: row.journey.cluster_id),
        "hours": _grouped(trips, "hour", lambda row: row.hour),
        "trips": [
            {"id": row.journey.id, "cluster_id": row.journey.cluster_id, **_lateness([row])}
            for row in riskiest_first
        ],
    }


def _figures(late_s: Seconds) -> list[float]:
    """Return the values of `_FIGURES` for one stop."""
    shares = [np.count_nonzero(late_s > minutes * MINUTE_S) for minutes in (0, 5, 15)]
    return [float(total) / len(late_s) for total in (*shares, late_s[late_s > 0].sum())]


def _mean(figures: Sequence[list[float]]) -> dict[str, float]:
    return {
        name: round(sum(each[at] for each in figures) / max(len(figures), 1), 5)
        for at, name in enumerate(_FIGURES)
    }


def _lateness(rows: Sequence[_Row]) -> dict[str, Any]:
    return {
        **_mean([row.arrival for row in rows]),
        "pickups": _mean([row.pickup for row in rows]),
        "floor": _mean([row.floor for row in rows]),
    }


def _grouped(rows: Sequence[_Row], name: str, key: Callable[[_Row], Any]) -> list[dict[str, Any]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return [
        {name: value, "trip_count": len(groups[value]), **_lateness(groups[value])}
        for value in sorted(groups)
    ]
