"""The independent check of a plan's batteries and plugs.

Whether vehicles reach their sessions in time is checked with the stops, in `plan`.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from app.domain.checks.energy import TOLERANCE, Figures, Gauge, overused_chargers, session_fault
from app.domain.energy.batteries import UNSTATED
from app.domain.energy.chargers import Charger
from app.domain.places import Place
from app.domain.plans import ClusterPlan, ClusterProblem, Itinerary, Stop
from app.domain.spans import FixedSpan
from app.domain.travel import Travel

Calls = Sequence[Stop | FixedSpan]


def check_charging(
    problem: ClusterProblem, plan: ClusterPlan, all_calls: Iterable[Calls], travel: Travel
) -> Iterator[str]:
    """Yield a sentence for each rule on energy that a plan breaks.

    `all_calls` has each itinerary's stops, spans and sessions, in order.
    """
    energy, assumed = problem.energy, plan.assumed_charger
    chargers = {each.id: each for each in energy.chargers or ()} if energy else {}
    if energy and energy.chargers is None and assumed and assumed.place == problem.cluster.base:
        chargers[assumed.id] = assumed
    stated = {each.id: each.battery for each in problem.vehicles or ()}
    for itinerary, calls in zip(plan.itineraries, all_calls, strict=True):
        name = itinerary.vehicle_id
        if figures := energy and Figures.of(energy.rules, stated.get(name, UNSTATED)):
            faults = list(_malformed(problem, itinerary, chargers))
            if itinerary.stops and not faults:
                faults += _drained(problem, itinerary, calls, figures, chargers, travel)
            yield from (f"vehicle {name} {fault}" for fault in faults)
        elif itinerary.charging:
            yield f"vehicle {name} charges, and has no battery"
    if energy:
        everyone = [*energy.taken, *(each.charging for each in plan.itineraries)]
        sessions = (session for each in everyone for session in each)
        yield from overused_chargers(chargers, sessions, energy.period_s)


def _malformed(
    problem: ClusterProblem, itinerary: Itinerary, chargers: Mapping[str, Charger]
) -> Iterator[str]:
    if itinerary.charges is None or len(itinerary.charges) != len(itinerary.stops):
        yield "does not state its charge at each stop"
    for each in itinerary.charging:
        if fault := session_fault(each, chargers.get(each.charger_id), problem.cluster.id):
            yield fault
        if sum(1 if it.kind == "pickup" else -1 for it in itinerary.stops if it.at <= each.start):
            yield f"has riders aboard at charger {each.charger_id}"


def _drained(
    problem: ClusterProblem,
    itinerary: Itinerary,
    calls: Calls,
    figures: Figures,
    chargers: Mapping[str, Charger],
    travel: Travel,
) -> Iterator[str]:
    live, base = problem.live, problem.cluster.base
    period_s = problem.energy.period_s if problem.energy else None
    first_place, first_at = _where_and_when(calls[0])
    if live:
        own = [each for each in live.vehicles if each.vehicle_id == itinerary.vehicle_id]
        place, charge = (own[0].place, own[0].charge) if own else (base, 1.0)
    else:
        # The first stop's charge says what the vehicle must have begun with.
        place = base if problem.from_base else first_place or base
        trial = Gauge(figures, travel, place, 0)
        _, reached = next(_follow(trial, itinerary, calls, chargers, only_stops=True))
        charge = (itinerary.charges or (0,))[0] - reached
        approaches_m = (travel.distance_m(each.place, place) for each in chargers.values())
        approach_m = 0 if problem.from_base or period_s else min(approaches_m, default=0)
        if charge + approach_m * figures.per_metre > 1 + TOLERANCE:
            yield "starts with more than a full battery could leave it"
    gauge, stated = Gauge(figures, travel, place, charge), iter(itinerary.charges or ())
    # A running vehicle that is lower than planned may use its reserve to get to a charger.
    is_on_its_way = live is not None
    for call, reached in _follow(gauge, itinerary, calls, chargers):
        what = f"trip {call.trip_id}" if isinstance(call, Stop) else f"span {call.id}"
        if isinstance(call, Stop) and abs(next(stated) - reached) > TOLERANCE:
            yield f"misstates its charge at {what}"
        is_on_its_way &= _where_and_when(call)[1] in (each.start for each in itinerary.charging)
        if reached < (0 if is_on_its_way else figures.reserve) - TOLERANCE:
            yield f"is below its reserve at {what}"
            return
    if period_s:
        last = calls[-1]
        again_at = travel.latest_departure(place, first_place or place, first_at) + period_s
        if isinstance(last, FixedSpan) and travel.arrival(gauge.place, place, last.end) > again_at:
            yield "is not back from charging when its trips start again"
        gauge.drive_to(place)
        if gauge.charge < charge - TOLERANCE:
            yield "has less charge when its trips start again than it began with"
    elif problem.from_base and not live:
        gauge.drive_to(base)
    else:
        gauge.drive_to_nearest(chargers.values())
    if gauge.is_in_reserve:
        yield "falls below its reserve after its last trip"


def _where_and_when(call: Stop | FixedSpan) -> tuple[Place | None, int]:
    return (call.place, call.at) if isinstance(call, Stop) else (call.origin, call.start)


def _follow(
    gauge: Gauge,
    itinerary: Itinerary,
    calls: Calls,
    chargers: Mapping[str, Charger],
    only_stops: bool = False,
) -> Iterator[tuple[Stop | FixedSpan, float]]:
    """Drive the calls, and yield each with the lowest charge that the vehicle has there."""
    sessions = {each.start: each for each in itinerary.charging}
    for call in calls:
        gauge.drive_to(_where_and_when(call)[0] or gauge.place)
        if isinstance(call, Stop):
            yield call, gauge.charge
            continue
        gauge.drive_to(call.destination, metres=1000 * call.km)
        if not only_stops:
            yield call, gauge.charge
        if session := sessions.get(call.start):
            gauge.plug_in(chargers[session.charger_id].kw, session.end - session.start)
