"""The map of clusters. It has no background, as tiles would have to be fetched."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from app.clustering.clusters import base_of
from app.domain.places import EARTH_RADIUS_M, Place, great_circle_m
from app.domain.trips import Cluster, Household
from app.study.report.drawing import (
    COLOURS,
    GREY,
    LIGHT_GREY,
    MOST_VECTOR_MARKS,
    WIDE_IN,
    legend_above,
    new_axes,
)
from app.study.scenarios import RIDESHARING
from app.study.study import Study


def cluster_map(study: Study) -> Axes:
    """Draw every home, with a line to the base of the cluster that it shares in."""
    axes = new_axes(WIDE_IN, 6.6)
    _draw_homes(axes, study, mark_size=14)
    axes.set_aspect("equal", adjustable="datalim")
    legend_above(axes)
    return axes


def close_up(study: Study, cluster: Cluster) -> Axes | None:
    """Draw the map around one cluster, or return None if the whole map already shows it well."""

    def reach_km(households: Iterable[Household]) -> float:
        return max(great_circle_m(cluster.base, each.home) for each in households) / 1000

    half_width_km = 8 * max(reach_km(study.members(cluster)), 0.1)
    if reach_km(study.advised.survey.households) < 3 * half_width_km:
        return None
    axes = new_axes(WIDE_IN, 4.6)
    east, north = _km_from(_draw_homes(axes, study, mark_size=30), cluster.base)
    axes.set_xlim(east - half_width_km, east + half_width_km)
    axes.set_ylim(north - half_width_km / 2, north + half_width_km / 2)
    axes.set_aspect("equal")
    return axes


def _draw_homes(axes: Axes, study: Study, mark_size: int) -> Place:
    """Draw the homes and their clusters, and return the place that the axes measure from."""
    households = study.advised.survey.households
    centre = base_of([household.home for household in households])
    outside = {household.id: _km_from(centre, household.home) for household in households}
    lines, colours, alone = [], [], []
    for number, plan in enumerate(study.advised.outcomes[RIDESHARING.key].plans):
        homes = [outside.pop(each) for each in plan.cluster.household_ids]
        if len(homes) == 1:
            alone += homes
        else:
            lines += [(_km_from(centre, plan.cluster.base), home) for home in homes]
            colours += [COLOURS[number % len(COLOURS)]] * len(homes)

    axes.add_collection(LineCollection(lines, colors=colours, linewidths=1))
    for label, points, colour, marker in (
        ("No essential trips", list(outside.values()), LIGHT_GREY, "s"),
        ("Alone in its cluster", alone, GREY, "^"),
        ("Shares with others", [home for _, home in lines], colours, "o"),
    ):
        if points:
            east, north = np.transpose(points)
            axes.scatter(east, north, mark_size, colour, marker=marker, label=label, lw=0)
    for layer in axes.collections:
        layer.set_rasterized(len(households) > MOST_VECTOR_MARKS)
    axes.set(xlabel="km east of the middle", ylabel="km north of the middle")
    axes.grid()
    return centre


def _km_from(centre: Place, place: Place) -> tuple[float, float]:
    km_per_degree = np.radians(EARTH_RADIUS_M) / 1000
    east = (place.lon - centre.lon + 180) % 360 - 180
    return (
        east * km_per_degree * np.cos(np.radians(centre.lat)),
        (place.lat - centre.lat) * km_per_degree,
    )
