"""Gives a period's trips their old times and vehicles back, as far as its new routes allow."""

from collections.abc import Collection, Iterable

from app.planning import efforts
from app.planning.instance import restricted, served_by
from app.planning.punctuality.improve import USUAL_LATE_COST, risks_of, run
from app.planning.punctuality.route_cost import Model
from app.planning.punctuality.spread import drive_factor
from app.planning.replan.draft import Draft
from app.planning.search import parts
from app.planning.target_times import Timing

# A search in parts takes as long to begin as this many searches of a small period.
_LARGE_COST = 6


def restore_times(draft: Draft, steps: int) -> None:
    """Pin as many pick-ups as can be, and then their drop-offs, and go on serving the same."""
    served, limit = served_by(draft.routes), len(draft.vehicles)
    pickups = [2 * trip for trip in sorted(served) if 2 * trip in draft.old_times]
    _pin_what_fits(draft, pickups)
    tries = efforts.MOST_RESTORED
    for pickup in pickups:
        if pickup in draft.pinned or tries <= 0:
            continue
        search = draft.search([*draft.pinned, pickup], served)
        tries -= _LARGE_COST if parts.is_large(search, limit) else 1
        others = restricted(draft.routes, served - {pickup // 2})
        if search.start_from(others) and search.fill(limit, steps):
            draft.routes = search.routes()
            draft.pinned.add(pickup)
            _pin_what_fits(draft, pickups)
    _pin_what_fits(draft, (pickup + 1 for pickup in pickups if pickup in draft.pinned))


def _pin_what_fits(draft: Draft, nodes: Iterable[int]) -> None:
    """Pin those of these stops that the routes allow as they are. They are tried by halves."""
    untried = [[node for node in nodes if node not in draft.pinned]]
    while untried:
        if not (some := untried.pop()):
            continue
        if draft.search([*draft.pinned, *some]).start_from(draft.routes):
            draft.pinned.update(some)
        elif half := len(some) // 2:
            untried += [some[half:], some[:half]]


def restore_vehicles(draft: Draft, steps_per_trip: int) -> None:
    """Search for routes in which fewer trips change vehicle, and that drive less."""
    search = draft.search(draft.pinned, served_by(draft.routes))
    search.start_from(draft.routes)
    search.anneal(len(draft.vehicles), efforts.steps_for(len(draft.trips), steps_per_trip))
    draft.routes = search.routes()


def steady(
    draft: Draft, timing: Timing, steps_per_trip: int, staying: Collection[int] = ()
) -> None:
    """Search for routes that are more punctual, with pick-ups nearer to the times in `timing`."""
    search = draft.search(draft.pinned)
    search.start_from(draft.routes)
    risks = risks_of(draft.network, timing, draft.trips, len(search.visits))
    risks["stays"][[2 * (trip - draft.trips.start) for trip in staying]] = 1
    model = Model(risks, drive_factor(timing.rules.traffic_sigma), USUAL_LATE_COST)
    steps = efforts.steps_for(len(draft.trips) - len(staying), steps_per_trip)
    run(search, model, steps, draft.layout.seed, swaps_tails=not staying)
    draft.routes = search.routes()
