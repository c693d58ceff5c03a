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
    """The result of the ridesharing scenario for one cluster size and added flexibility."""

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
    """Run the ridesharing scenario for every pair of cluster size and added flexibility.

    Clusters that the households file names are ignored, as they would not change with the size.
    """
    households = [replace(each, cluster_id=None) for each in survey.households]
    for size, extra_min in product(sizes, extra_flex_min):
        varied = replace(
            survey.with_settings(cluster_size=size),
            households=households,
            trips=widened(survey.trips, extra_min * MINUTE_S),
        )
        scenario = RIDESHARING._replace(title=f"Clusters of {size}, {extra_min} min wider")
        outcome = run_scenario(varied, scenario, varied.clusters(), solve)
        yield SweepPoint(
            cluster_size=size,
            extra_flex_min=extra_min,
            clusters=len(outcome.plans),
            essential_vehicles=outcome.essential_vehicles,
            extra_vehicles=outcome.extra_vehicles,
            total_vehicles=len(outcome.vehicles),
            unserved_trips=len(outcome.unserved),
            distance_km=outcome.costs.distance_km,
            mean_detour_min=outcome.costs.mean_detour_min,
        )
