"""Which households own their vehicles together."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import count
from typing import Any, Literal

from app.clustering.geometry import centre_of, chord_m, point_of, spread_m
from app.domain.places import Place
from app.domain.plans import ClusterProblem, Rules
from app.domain.travel import Travel
from app.domain.trips import Cluster, Household, Trip

ClusterBy = Literal["home", "trips"]


def form_clusters(
    households: Sequence[Household],
    trips: Sequence[Trip],
    travel: Travel,
    rules: Rules,
    *,
    max_size: int,
    max_km: float,
    by: ClusterBy = "home",
    taken_ids: Collection[str] = (),
) -> list[Cluster]:
    """Keep the given clusters, and cluster the other households that have essential trips.

    A new cluster has at most `max_size` households, with no two homes over `max_km` apart. It does
    not depend on the order of the input, and its id is none of the given ones or of `taken_ids`.
    """
    essential = _essential_by_household(trips)
    members: dict[str, list[Household]] = defaultdict(list)
    free = []
    for household in households:
        if household.cluster_id is not None:
            members[household.cluster_id].append(household)
        elif household.id in essential:
            free.append(household)

    if free:
        free.sort(key=lambda household: household.id)
        points = [point_of(household.home) for household in free]
        # Imported late: scipy and numba are slow to load, and given clusters need neither.
        if by == "home":
            from app.clustering.by_home import group_by_home

            groups = group_by_home(points, max_size, chord_m(max_km))
        else:
            from app.clustering.by_trips import group_by_trips

            own_trips = [essential[household.id] for household in free]
            groups = group_by_trips(points, own_trips, travel, rules, max_size, chord_m(max_km))
        taken = {*members, *taken_ids}
        new_ids = (f"c{number}" for number in count(1) if f"c{number}" not in taken)
        for group, cluster_id in zip(sorted(map(sorted, groups)), new_ids, strict=False):
            members[cluster_id] = [free[index] for index in group]

    return [
        Cluster(cluster_id, tuple(each.id for each in own), base_of([each.home for each in own]))
        for cluster_id, own in members.items()
    ]


def base_of(homes: Sequence[Place]) -> Place:
    """Return a cluster's base: the home nearest the others, by the sum of squared distances."""
    points = {home: point_of(home) for home in homes}
    centre = centre_of([points[home] for home in homes])
    # Rounded, so that a tie, as between two homes, is not settled by floating-point noise.
    return min(points, key=lambda home: (round(spread_m([points[home]], [centre]), 3), home))


def cluster_problems(
    clusters: Iterable[Cluster], trips: Iterable[Trip], rules: Rules, **problem_fields: Any
) -> list[ClusterProblem]:
    """Return a planning problem for each cluster, with its households' essential trips."""
    essential = _essential_by_household(trips)
    return [
        ClusterProblem(
            cluster,
            tuple(
                trip for each in sorted(cluster.household_ids) for trip in essential.get(each, ())
            ),
            rules,
            **problem_fields,
        )
        for cluster in clusters
    ]


def _essential_by_household(trips: Iterable[Trip]) -> dict[str, list[Trip]]:
    essential: dict[str, list[Trip]] = {}
    for trip in trips:
        if trip.essential:
            essential.setdefault(trip.household_id, []).append(trip)
    for own in essential.values():
        own.sort(key=lambda trip: (trip.earliest_departure, trip.latest_arrival, trip.id))
    return essential
