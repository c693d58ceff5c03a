"""Plans a cluster again around its fixed spans, and says what that costs in punctuality."""

from collections.abc import Sequence
from itertools import chain

from app.domain.plans import ClusterPlan, ClusterProblem, Explanation, Itinerary, Leeway, Unplanned
from app.domain.travel import Travel
from app.planning import efforts
from app.planning.instance import Network, Routes, VehicleSlot, restricted, served_by
from app.planning.layout import Layout
from app.planning.network import Roads
from app.planning.punctuality.forecast import Forecaster
from app.planning.quiet_times import split_at_quiet_times
from app.planning.replan.draft import Draft
from app.planning.replan.margins import with_margins
from app.planning.replan.restoring import restore_times, restore_vehicles, steady
from app.planning.replan.serving import serve_most
from app.planning.search.search import Search
from app.planning.stop_times import stop_times
from app.planning.target_times import Timing
from app.planning.warm_start import pin, valid_part
from app.planning.wishes import Wish

_POLISHING_STEPS = {"quick": 5, "default": 20}


_USUAL = Leeway()


def replan(
    problem: ClusterProblem,
    previous: Sequence[Itinerary],
    travel: Travel,
    leeway: Leeway = _USUAL,
    seed: int = 0,
) -> ClusterPlan:
    """Plan the problem's given vehicles again, from their `previous` itineraries.

    It serves the most trips, those of `previous` first. Then it keeps the most spans that give
    way, and then it changes the fewest pick-ups, by the least. Its work is bounded, and the same
    arguments give the same plan. It raises SpanError if it cannot keep a firm span.
    """
    layout = Layout(problem, Roads.of(problem, travel), seed, previous)
    drive = with_margins(layout, leeway.rental_margin, leeway.owner_buffer_s)
    network = layout.warm_start.evenly_favoured_in(layout.network._replace(drive=drive))
    timing = _wishing_for_old_times(layout)
    routes: Routes = {}
    pinned: dict[int, int] = {}
    vehicles = dict(layout.pool.existing)
    for trips in split_at_quiet_times(network, layout.pool) if vehicles else ():
        draft = Draft(layout, network, trips, dict(vehicles))
        _mend(draft, timing, leeway)
        pinned |= {node: draft.old_times[node] for node in draft.pinned}
        for slot, route in draft.routes.items():
            routes.setdefault(slot, []).extend(route)
            place = int(network.stops["place"][route[-1]])
            vehicles[slot] = vehicles[slot].waiting_at(place)._replace(kept=True)
    layout.require_spans(served_by(routes))
    times = _times(layout, pin(network, pinned, travel.traffic), routes, timing)
    return ClusterPlan(
        cluster=problem.cluster,
        itineraries=layout.itineraries(routes, times),
        lower_bound=0,
        drive_s=layout.drive_s(routes),
        explanation=Explanation("The fleet was kept as it is."),
        unplanned=_unplanned(layout, routes),
        added_late_trips=_added_late_trips(layout, routes, times),
    )


def _mend(draft: Draft, timing: Timing, leeway: Leeway) -> None:
    old, effort = draft.layout.warm_start.routes, leeway.effort
    draft.routes = held = valid_part(old, draft.pinning(draft.pinned), draft.trips, draft.vehicles)
    if not draft.waiting(held):
        return
    serve_most(draft, efforts.REPLAN_STEPS[effort], leeway.keeps_times)
    if draft.loss(draft.routes) == draft.loss(held):
        draft.routes = held
        return
    restore_times(draft, efforts.RESTORING_STEPS[effort])
    had = served_by(held)
    if restricted(draft.routes, had) == held and draft.pinned >= {*chain(*held.values())}:
        # What waited fits between the others, so none of those is disturbed for a small gain.
        steady(draft, timing, _POLISHING_STEPS["default"], staying=had)
    else:
        restore_vehicles(draft, _POLISHING_STEPS[effort])
        steady(draft, timing, _POLISHING_STEPS[effort])
    restore_times(draft, steps=1)


def _wishing_for_old_times(layout: Layout) -> Timing:
    """A rider who has been given a time would like to keep it."""
    times, wishes = layout.warm_start.times, list(layout.timing.wishes)
    for pickup in (node for node in times if node % 2 == 0):
        wishes[pickup // 2] = Wish(times[pickup], times[pickup + 1], is_stated=True)
    return layout.timing._replace(wishes=wishes)


def _times(layout: Layout, network: Network, routes: Routes, timing: Timing) -> list[int]:
    if not routes:
        return []
    return stop_times(Search(network, network.trips, layout.pool.existing), routes, timing, {})


def _unplanned(layout: Layout, routes: Routes) -> tuple[Unplanned, ...]:
    left_out = set(layout.network.trips) - served_by(routes) - layout.spans.keys()
    reason = f"the fleet of {layout.pool.limit} has no vehicle free for it"
    return (*layout.refused, *(Unplanned(layout.trips[n].id, reason) for n in sorted(left_out)))


def _added_late_trips(layout: Layout, routes: Routes, times: Sequence[int]) -> float:
    """A trip that had no vehicle is compared with having one waiting at its door."""
    warm_start, vehicles = layout.warm_start, layout.pool.existing
    old = restricted(warm_start.routes, (node // 2 for node in warm_start.times))
    trips = served_by(routes).difference(layout.spans)
    if not (trips and layout.problem.rules.traffic_sigma):
        return 0.0
    old_times = [warm_start.times.get(node, 0) for node in range(len(times))]
    before = Forecaster(layout, trips & served_by(old)).in_plan(old, vehicles, old_times)
    before |= Forecaster(layout, trips - served_by(old)).alone([VehicleSlot()])
    after = Forecaster(layout, trips).in_plan(routes, vehicles, times)
    return sum(after.values()) - sum(before.values())
