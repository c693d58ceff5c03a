"""The report's charts. None holds a user's text: ids go in the captions."""

from collections import Counter
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from app.study.report.drawing import (
    BLUE,
    COLOURS,
    GREY,
    HALF_IN,
    MOST_VECTOR_MARKS,
    SKY,
    WIDE_IN,
    legend_above,
    new_axes,
)
from app.study.scenarios import RIDESHARING, SCENARIOS, SHARED
from app.study.study import Study
from app.study.survey import vehicles_owned


def vehicles_needed(study: Study) -> Axes:
    """Draw a bar for each scenario's range of vehicles, and one for those owned today."""
    axes = new_axes(WIDE_IN, 2.7)
    survey = study.advised.survey
    if (owned := survey.cars_today()) is not None:
        about = "about " if vehicles_owned(survey.households) is None else ""
        today = axes.barh("Today", owned, 0.65, color=GREY)
        axes.bar_label(today, [f"{about}{owned:,}"], padding=5, weight="bold")
    titles = [scenario.title for scenario in SCENARIOS]
    totals = np.array(
        [[len(each.vehicles) for each in case.outcomes.values()] for case in study.cases.values()]
    )
    low, high = totals.min(axis=0), totals[-1]
    axes.barh(titles, low, 0.65, color=BLUE, label="At best")
    ends = axes.barh(titles, high - low, 0.65, low, color=SKY, label="To plan on")
    labels = [f"{a:,} to {b:,}" if a < b else f"{b:,}" for a, b in zip(low, high, strict=True)]
    axes.bar_label(ends, labels, padding=5, weight="bold")
    axes.set_xlim(0, 1.25 * max(1, owned or 0, *high))
    axes.invert_yaxis()
    axes.xaxis.set_visible(False)
    axes.spines["bottom"].set_visible(False)
    axes.tick_params(length=0)
    if any(low < high):
        legend_above(axes)
    return axes


def cluster_sizes(study: Study) -> Axes:
    """Draw how many clusters there are of each size."""
    axes = _counting_axes(HALF_IN, "Households in the cluster")
    sizes = Counter(_sizes(study))
    axes.bar(list(sizes), list(sizes.values()), color=BLUE)
    return axes


def solve_times(study: Study) -> Axes:
    """Draw the CPU time that each cluster took to plan, against its size."""
    axes = _counting_axes(HALF_IN, "Households in the cluster")
    sizes = np.array(_sizes(study))
    seconds = np.maximum(study.advised.outcomes[RIDESHARING.key].solve_s, 1e-4)
    rasterized = len(sizes) > MOST_VECTOR_MARKS
    axes.scatter(sizes, seconds, 14, SKY, alpha=0.5, lw=0, label="Cluster", rasterized=rasterized)
    means = [seconds[sizes == size].mean() for size in np.unique(sizes)]
    axes.plot(np.unique(sizes), means, "o-", color=BLUE, label="Average")
    axes.set_ylim(
        10 ** np.floor(np.log10(seconds.min())), 10 ** np.ceil(np.log10(2 * seconds.max()))
    )
    axes.set(yscale="log", ylabel="Seconds of computing")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    legend_above(axes)
    return axes


def vehicles_per_cluster(study: Study) -> Axes:
    """Draw how many clusters have each fleet size, today and in the two shared scenarios."""
    axes = _counting_axes(WIDE_IN, "Cars in the cluster")
    series = [
        (
            scenario.title,
            colour,
            [plan.fleet_size for plan in study.advised.outcomes[scenario.key].plans],
        )
        for scenario, colour in ((SHARED, SKY), (RIDESHARING, BLUE))
    ]
    owned = [
        study.advised.survey.cars_today(study.members(p.cluster))
        for p in study.advised.outcomes[SHARED.key].plans
    ]
    if None not in owned:
        series.insert(0, ("Today", GREY, [count or 0 for count in owned]))
    width = 0.8 / len(series)
    for index, (label, colour, fleets) in enumerate(series):
        fleet_sizes, clusters = np.unique(fleets, return_counts=True)
        offset = (index - (len(series) - 1) / 2) * width
        axes.bar(fleet_sizes + offset, clusters, width, color=colour, label=label)
    axes.set_xlim(left=max(axes.get_xlim()[0], -0.6))
    legend_above(axes)
    return axes


def sweep_lines(study: Study) -> Axes:
    """Draw the vehicles needed against cluster size, with a line for each added flexibility."""
    axes = _counting_axes(WIDE_IN, "The most households in a cluster")
    points = sorted(study.sweep, key=lambda point: (point.extra_flex_min, point.cluster_size))
    for number, (extra_min, line) in enumerate(groupby(points, lambda p: p.extra_flex_min)):
        sizes, totals = zip(*((p.cluster_size, p.total_vehicles) for p in line), strict=True)
        label = f"{extra_min} min more either side" if extra_min else "Times as given"
        axes.plot(sizes, totals, "o-", color=COLOURS[number % len(COLOURS)], label=label)
    axes.set_ylabel("Cars needed")
    axes.set_ylim(0, 1.1 * max(1, *(point.total_vehicles for point in points)))
    legend_above(axes, columns=3)
    return axes


def _sizes(study: Study) -> list[int]:
    return [
        len(plan.cluster.household_ids) for plan in study.advised.outcomes[RIDESHARING.key].plans
    ]


def _counting_axes(width_in: float, label: str) -> Axes:
    axes = new_axes(width_in, 3.1)
    axes.set(xlabel=label, ylabel="Clusters")
    axes.xaxis.set_major_locator(MaxNLocator(14, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.grid(axis="y")
    return axes
