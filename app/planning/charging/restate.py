"""Brings what a plan says of itself up to date with its charging."""

from collections.abc import Sequence
from dataclasses import replace

from app.domain.energy.plugs import Session
from app.domain.plans import ClusterPlan, Explanation, Unplanned
from app.domain.punctuality import Punctuality
from app.domain.spans import FixedSpan
from app.planning.charging.fleet import ElectricFleet
from app.planning.charging.handover import Charged
from app.planning.charging.room import as_given
from app.planning.layout import Layout
from app.planning.network import Roads
from app.planning.punctuality.forecast import Forecaster
from app.planning.punctuality.stage import riskiest

_NO_CHARGE = "no vehicle has the charge for it as well as for the other trips"


def restated(fleet: ElectricFleet, plain: ClusterPlan, charged: Charged) -> ClusterPlan:
    """Return the plan of the `charged` itineraries. `plain` is the plan without batteries."""
    itineraries, left_out = charged
    with_sessions = [
        replace(each, spans=(*each.spans, *_as_spans(each.vehicle_id, each.charging)))
        for each in itineraries
    ]
    spans = tuple(span for each in with_sessions for span in each.spans)
    problem = replace(as_given(fleet.problem, itineraries), spans=spans)
    layout = Layout(problem, Roads.of(problem, fleet.travel), 0, with_sessions)
    # Each trip that is left out could have had a vehicle to itself.
    bound = max(plain.lower_bound - len(left_out), min(len(problem.trips), 1))
    assumed = fleet.assumed
    if assumed:
        assumed = assumed._replace(plugs=min(assumed.plugs, len(itineraries)))
    return replace(
        plain,
        itineraries=tuple(itineraries),
        lower_bound=min(bound, len(itineraries)),
        drive_s=layout.drive_s(layout.warm_start.routes),
        explanation=_explanation(plain, charged),
        unplanned=(*plain.unplanned, *(Unplanned(each, _NO_CHARGE) for each in left_out)),
        punctuality=plain.punctuality and _punctuality(plain.punctuality, layout),
        assumed_charger=assumed,
    )


def _as_spans(vehicle_id: str, sessions: Sequence[Session]) -> list[FixedSpan]:
    """A vehicle that comes late to a session still leaves on time, so only its end counts."""
    return [
        FixedSpan(f"{vehicle_id} {it.start}", it.place, it.place, it.end - 1, it.end, vehicle_id)
        for it in sessions
    ]


def _explanation(plain: ClusterPlan, charged: Charged) -> Explanation:
    """What would save a vehicle is not said, as it was found without batteries."""
    if charged.left_out:
        return Explanation("The batteries or the chargers are too small for all of the trips.")
    summary = plain.explanation.summary
    if (added := len(charged.itineraries) - plain.fleet_size) > 0:
        more = "One more is" if added == 1 else f"{added} more are"
        summary += f" {more} there because no way was found to charge fewer."
    return Explanation(summary, plain.explanation.clashing_trips)


def _punctuality(before: Punctuality, layout: Layout) -> Punctuality:
    """Forecast the same plan with its sessions, after which a vehicle has less time in hand."""
    served = frozenset(layout.network.trips).difference(layout.spans)
    if not (before.traffic_sigma and served):
        return replace(before, trips=len(served))
    forecaster, vehicles = Forecaster(layout, served), layout.pool.existing
    times = [layout.warm_start.times[node] for node in range(len(layout.network.stops))]
    chances = forecaster.in_plan(layout.warm_start.routes, vehicles, times)
    alone = forecaster.alone(list(vehicles.values()))
    late = sum(chances.values()) / len(served)
    unavoidable = sum(min(chances[trip], alone[trip]) for trip in served) / len(served)
    target = before.on_time_target
    return replace(
        before,
        trips=len(served),
        on_time_share=round(1 - round(late, 4), 4),
        late_share=round(late, 4),
        unavoidable_late_share=round(unavoidable, 4),
        late_share_with_one_more_vehicle=min(
            before.late_share_with_one_more_vehicle, round(late, 4)
        ),
        meets_target=late - unavoidable <= 1 - target if target else None,
        riskiest_trips=riskiest(layout.trips, chances, alone),
    )
