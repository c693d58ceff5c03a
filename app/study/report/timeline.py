"""One cluster's day, with a line for each of its vehicles."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MultipleLocator

from app.domain.plans import ClusterPlan
from app.domain.times import DAY_S, HOUR_S, start_of_day, to_datetime
from app.study.idle_time import PlannedVehicle
from app.study.report.drawing import (
    BLUE,
    GREEN,
    LIGHT_GREY,
    ORANGE,
    WIDE_IN,
    legend_above,
    new_axes,
)
from app.study.scenarios import RIDESHARING
from app.study.study import Study
from app.study.survey import Survey

_MOST_VEHICLES = 12
_OWN, _TOGETHER, _RENTED, _EMPTY = "Essential trip", "Shared ride", "Rented out", "Driving empty"
_COLOURS = {_OWN: BLUE, _TOGETHER: GREEN, _RENTED: ORANGE, _EMPTY: LIGHT_GREY}


def typical_day(study: Study) -> tuple[ClusterPlan, date] | None:
    """Choose a cluster and a day to show as an example; None if no cluster has a vehicle.

    Of the largest clusters it is the median one by vehicles and trips, on its busiest day.
    """
    plans = [plan for plan in study.advised.outcomes[RIDESHARING.key].plans if plan.itineraries]
    if not plans:
        return None
    largest = max(len(plan.cluster.household_ids) for plan in plans)
    plans = [plan for plan in plans if len(plan.cluster.household_ids) == largest]
    plans.sort(
        key=lambda plan: (plan.fleet_size, sum(len(each.stops) for each in plan.itineraries))
    )
    plan = plans[len(plans) // 2]
    days = Counter(
        to_datetime(stop.at, study.provenance.zone).date()
        for itinerary in plan.itineraries
        for stop in itinerary.stops
    )
    return plan, days.most_common(1)[0][0]


def timeline(study: Study, plan: ClusterPlan, day: date) -> Axes:
    """Draw what each of a cluster's vehicles does through one day."""
    zone = study.provenance.zone
    midnight = start_of_day(day, zone)
    fleet = [
        v
        for v in study.advised.outcomes[RIDESHARING.key].vehicles
        if v.cluster_id == plan.cluster.id
    ]
    rented = {trip.id for trip in study.advised.survey.trips if not trip.essential}
    bars = defaultdict(list)
    for row, vehicle in enumerate(fleet):
        for activity, start, end in _activities(study.advised.survey, vehicle, rented):
            if end >= midnight and start < midnight + DAY_S:
                bars[activity].append((row, (start - midnight) / HOUR_S, (end - start) / HOUR_S))

    axes = new_axes(WIDE_IN, 1.2 + 0.42 * min(len(fleet), _MOST_VEHICLES))
    for activity, colour in _COLOURS.items():
        if activity in bars:
            rows, starts_h, lengths_h = zip(*bars[activity], strict=True)
            axes.barh(rows, lengths_h, 0.6, starts_h, color=colour, label=activity)
    labelled = range(0, len(fleet), math.ceil(len(fleet) / _MOST_VEHICLES))
    axes.set_yticks(labelled, [f"Car {row + 1}" for row in labelled])
    axes.set_ylim(len(fleet) - 0.4, -0.6)
    first_h, last_h = axes.get_xlim()
    axes.set_xlim(min(first_h - 0.5, 6), max(last_h, 22))
    axes.xaxis.set_major_locator(MultipleLocator(2))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda hour, _: f"{to_datetime(midnight + int(hour * HOUR_S), zone):%H:%M}")
    )
    axes.grid(axis="x")
    legend_above(axes)
    return axes


def _activities(
    survey: Survey, vehicle: PlannedVehicle, rented: Collection[str]
) -> Iterator[tuple[str, int, int]]:
    aboard = 0
    for here, there in pairwise(vehicle.stops):
        aboard += 1 if here.kind == "pickup" else -1
        if not aboard:
            yield (
                _EMPTY,
                survey.travel.latest_departure(here.place, there.place, there.at),
                there.at,
            )
        elif here.trip_id in rented:
            yield _RENTED, here.at, there.at
        else:
            yield _OWN if aboard == 1 else _TOGETHER, here.at, there.at
