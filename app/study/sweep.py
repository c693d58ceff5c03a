"""The ridesharing scenario again, for other cluster sizes and wider windows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from app.domain.times import MINUTE_S
from app.study.people import widened
from app.study.scenarios import RIDESHARING, run_scenario
from app.study.survey import Solve, Survey


class SweepPoint(NamedTuple):
    cluster_size: int
    extra_flex_min: int
    clusters: int
    essential_vehicles: int
    extra_vehicles: int
    total_vehicles: int
    unserved_trips: int
    distance_km: float
    mean_detour_min: float


def sweep(
    survey: Survey, sizes: Sequence[int], extra_flex_min: Sequence[int], solve: Solve
) -> Iterator[SweepPoint]:
    """Given clusters are set aside, as they would not change with the size."""
    households = [replace(each, cluster_id=None) for each in survey.households]
    for size, extra_min in product(sizes, extra_flex_min):
        varied = replace(
            survey,
            households=households,
            trips=widened(survey.trips, extra_min * MINUTE_S),
            settings=survey.settings.model_copy(update={"cluster_size": size}),
        )
        scenario = RIDESHARING._replace(title=f"Clusters of {size}, {extra_min} min wider")
        outcome = run_scenario(varied, scenario, varied.clusters(), solve)
        yield SweepPoint(
            size,
            extra_min,
            len(outcome.plans),
            outcome.essential_vehicles,
            outcome.extra_vehicles,
            len(outcome.vehicles),
            len(outcome.unserved),
            outcome.costs.distance_km,
            outcome.costs.mean_detour_min,
        )
