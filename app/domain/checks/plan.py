"""The independent check of a plan. It restates every rule, and shares nothing with the solver."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain, pairwise
from typing import NamedTuple

from app.domain.checks.charging import check_charging
from app.domain.checks.spans import check_spans
from app.domain.places import Place
from app.domain.plans import ClusterPlan, ClusterProblem, Itinerary, Rules, Stop, VehicleStart
from app.domain.spans import FixedSpan
from app.domain.travel import IMPOSSIBLE_S, Leg, Travel
from app.domain.trips import Trip


class _Ride(NamedTuple):
    trip: Trip
    pickup: Stop
    dropoff: Stop


def check_plan(problem: ClusterProblem, plan: ClusterPlan, travel: Travel) -> list[str]:
    """Return a sentence for each rule that the plan breaks, or nothing if it is valid."""
    # The other rules have a meaning only once each trip has one pick-up and one drop-off.
    if violations := [*_trips_accounted_for(problem, plan), *_stops_paired(plan)]:
        return violations

    trips = {trip.id: trip for trip in problem.trips}
    rides = _rides(trips, plan)
    legs = [leg for itinerary in plan.itineraries for leg in _legs(problem, itinerary)]
    travel.prefetch(legs)
    return [
        *_fleet_allowed(problem, plan),
        *_fleet_as_asked(problem, plan),
        *chain.from_iterable(_ride_as_asked(ride, problem.rules, travel) for ride in rides),
        *_people_in_order(rides),
        *check_spans(problem, plan.itineraries),
        *chain.from_iterable(_stops_reached(problem, each, travel) for each in plan.itineraries),
        *chain.from_iterable(_riders_fit(problem, each, trips) for each in plan.itineraries),
        *_driving_as_stated(plan, legs, travel),
        *check_charging(problem, plan, map(_calls, plan.itineraries), travel),
    ]


def _trips_accounted_for(problem: ClusterProblem, plan: ClusterPlan) -> Iterator[str]:
    mentions = Counter(unplanned.trip_id for unplanned in plan.unplanned)
    for itinerary in plan.itineraries:
        mentions.update({stop.trip_id for stop in itinerary.stops})
    for trip in problem.trips:
        count = mentions.pop(trip.id, 0)
        if count == 0:
            yield f"trip {trip.id} is neither served nor listed as unplanned"
        elif count > 1:
            yield f"trip {trip.id} is served or listed as unplanned more than once"
    for trip_id in sorted(mentions):
        yield f"trip {trip_id} is not one of the cluster's"
    for unplanned in plan.unplanned:
        if not unplanned.reason:
            yield f"trip {unplanned.trip_id} is unplanned with no reason"


def _stops_paired(plan: ClusterPlan) -> Iterator[str]:
    for itinerary in plan.itineraries:
        kinds = defaultdict(list)
        for stop in itinerary.stops:
            kinds[stop.trip_id].append(stop.kind)
        for trip_id, found in kinds.items():
            if found != ["pickup", "dropoff"]:
                yield f"trip {trip_id} needs a pick-up, then a drop-off, by {itinerary.vehicle_id}"


def _rides(trips: Mapping[str, Trip], plan: ClusterPlan) -> list[_Ride]:
    stops = defaultdict(list)
    for itinerary in plan.itineraries:
        for stop in itinerary.stops:
            stops[stop.trip_id].append(stop)
    return [_Ride(trips[trip_id], pickup, dropoff) for trip_id, (pickup, dropoff) in stops.items()]


def _fleet_allowed(problem: ClusterProblem, plan: ClusterPlan) -> Iterator[str]:
    if plan.cluster != problem.cluster:
        yield f"the plan is for another cluster than {problem.cluster.id}"
    if not 0 <= plan.lower_bound <= plan.fleet_size:
        yield f"the lower bound {plan.lower_bound} is not within the fleet of {plan.fleet_size}"
    if plan.advice and not 0 <= plan.advice.lower_bound <= plan.advice.fleet_size:
        yield f"the advice of {plan.advice.fleet_size} vehicles is below its own lower bound"
    for vehicle_id, count in Counter(each.vehicle_id for each in plan.itineraries).items():
        if count > 1:
            yield f"vehicle {vehicle_id} has {count} itineraries"


def _fleet_as_asked(problem: ClusterProblem, plan: ClusterPlan) -> Iterator[str]:
    if problem.vehicles is not None:
        registered = {vehicle.id for vehicle in problem.vehicles}
        planned = {itinerary.vehicle_id for itinerary in plan.itineraries}
        yield from (f"vehicle {name} is not registered" for name in sorted(planned - registered))
        yield from (f"vehicle {name} is left out" for name in sorted(registered - planned))
        return
    if problem.max_vehicles is not None and plan.fleet_size > problem.max_vehicles:
        yield f"{plan.fleet_size} vehicles are used, and only {problem.max_vehicles} are allowed"
    yield from _vehicles_needed(problem, plan)
    yield from _live_fleet_respected(problem, plan)


def _vehicles_needed(problem: ClusterProblem, plan: ClusterPlan) -> Iterator[str]:
    """Report vehicles that have no stops and need not be in the fleet.

    An unused vehicle is allowed only if the cluster already has it, and the fleet either may not
    shrink or is growing.
    """
    live = problem.live
    before = {start.vehicle_id for start in live.vehicles} if live else set()
    grows = any(itinerary.vehicle_id not in before for itinerary in plan.itineraries)
    kept = before if grows or (live and not live.may_shrink) else set()
    for itinerary in plan.itineraries:
        if not itinerary.stops and itinerary.vehicle_id not in kept:
            yield f"vehicle {itinerary.vehicle_id} has no stops"


def _live_fleet_respected(problem: ClusterProblem, plan: ClusterPlan) -> Iterator[str]:
    if problem.live is None:
        return
    before = {start.vehicle_id for start in problem.live.vehicles}
    after = {itinerary.vehicle_id for itinerary in plan.itineraries}
    if not problem.live.may_grow:
        for vehicle_id in sorted(after - before):
            yield f"vehicle {vehicle_id} is added to a fleet that may not grow"
    for vehicle_id in sorted(before - after):
        if not problem.live.may_shrink:
            yield f"vehicle {vehicle_id} is taken from a fleet that may not shrink"
        elif after - before:
            yield f"vehicle {vehicle_id} is given up while another is added"


def _ride_as_asked(ride: _Ride, rules: Rules, travel: Travel) -> Iterator[str]:
    trip, pickup, dropoff = ride.trip, ride.pickup, ride.dropoff
    if pickup.place != trip.origin:
        yield f"trip {trip.id} is picked up away from its origin"
    if dropoff.place != trip.destination:
        yield f"trip {trip.id} is dropped off away from its destination"
    if pickup.at < trip.earliest_departure:
        yield f"trip {trip.id} is picked up {trip.earliest_departure - pickup.at} s early"
    if dropoff.at > trip.latest_arrival:
        yield f"trip {trip.id} is dropped off {dropoff.at - trip.latest_arrival} s late"
    if trip.max_ride_s is not None and dropoff.at - pickup.at - rules.boarding_s > trip.max_ride_s:
        yield f"trip {trip.id} rides for over {trip.max_ride_s} s"
    if rules.max_ride_factor is not None:
        # Measured in free-flow time, as a rush hour would slow the direct drive as well.
        free_flow_time = travel.traffic.free_flow_time
        ride_s = free_flow_time(dropoff.at) - free_flow_time(pickup.at + rules.boarding_s)
        if ride_s > rules.max_ride_factor * travel.drive_s(trip.origin, trip.destination):
            yield f"trip {trip.id} rides for over {rules.max_ride_factor:g} direct drives"


def _people_in_order(rides: list[_Ride]) -> Iterator[str]:
    by_person = defaultdict(list)
    for ride in rides:
        if ride.trip.person_id is not None:
            by_person[ride.trip.household_id, ride.trip.person_id].append(ride)
    for own in by_person.values():
        own.sort(key=lambda r: (r.trip.earliest_departure, r.trip.latest_arrival, r.trip.id))
        for first, second in pairwise(own):
            if second.pickup.at < first.dropoff.at:
                yield f"trip {second.trip.id} starts before its rider ends trip {first.trip.id}"


def _live_start(problem: ClusterProblem, vehicle_id: str) -> VehicleStart | None:
    """Return where and when a running cluster's vehicle is first free; None in an offline plan."""
    if problem.live is None:
        return None
    added = VehicleStart(
        vehicle_id=vehicle_id, place=problem.cluster.base, ready_at=problem.live.now
    )
    return next((each for each in problem.live.vehicles if each.vehicle_id == vehicle_id), added)


def _stops_reached(problem: ClusterProblem, itinerary: Itinerary, travel: Travel) -> Iterator[str]:
    start = _live_start(problem, itinerary.vehicle_id)
    place, leaves = (start.place, start.ready_at) if start else (None, 0)
    for call in _calls(itinerary):
        if isinstance(call, Stop):
            there: Place | None = call.place
            due, what = call.at, f"the {call.kind} of trip {call.trip_id}"
        else:
            there, due, what = call.origin, call.start, f"span {call.id}"
        if place is not None and travel.arrival(place, there or place, leaves) > due:
            yield f"vehicle {itinerary.vehicle_id} cannot reach {what} in time"
        if isinstance(call, Stop):
            place, leaves = call.place, call.at + problem.rules.boarding_s
        else:
            place, leaves = call.destination, call.end


def _calls(itinerary: Itinerary) -> list[Stop | FixedSpan]:
    """Return a vehicle's stops in their own order, with each span before the first later stop."""
    calls: list[Stop | FixedSpan] = []
    sessions = (
        FixedSpan(f"at charger {it.charger_id}", it.place, it.place, it.start, it.end)
        for it in itinerary.charging
    )
    spans = sorted([*itinerary.spans, *sessions], key=lambda span: -span.start)
    for stop in itinerary.stops:
        while spans and spans[-1].start < stop.at:
            calls.append(spans.pop())
        calls.append(stop)
    return [*calls, *reversed(spans)]


def _riders_fit(
    problem: ClusterProblem, itinerary: Itinerary, trips: Mapping[str, Trip]
) -> Iterator[str]:
    rules = problem.rules
    # An invented vehicle has the rules' seats, and whatever its trips need.
    own = next((each for each in problem.vehicles or () if each.id == itinerary.vehicle_id), None)
    aboard: dict[str, Trip] = {}
    for stop in itinerary.stops:
        if stop.kind == "dropoff":
            del aboard[stop.trip_id]
            continue
        aboard[stop.trip_id] = trips[stop.trip_id]
        if sum(trip.passengers for trip in aboard.values()) > (own or rules).seats:
            yield f"vehicle {itinerary.vehicle_id} has too few seats for trip {stop.trip_id}"
        for need in sorted(trips[stop.trip_id].needs - own.features) if own else ():
            yield f"trip {stop.trip_id} needs {need}, which vehicle {itinerary.vehicle_id} lacks"
        may_share = rules.ridesharing and all(trip.shareable for trip in aboard.values())
        if len(aboard) > 1 and not may_share:
            yield f"trips {', '.join(aboard)} may not share vehicle {itinerary.vehicle_id}"


def _legs(problem: ClusterProblem, itinerary: Itinerary) -> list[Leg]:
    if not (itinerary.stops or itinerary.spans or itinerary.charging):
        return []
    base = problem.cluster.base if problem.from_base else None
    start = _live_start(problem, itinerary.vehicle_id)
    # Where each drive starts and ends, in turn. A drive from or to None is not made.
    ends: list[Place | None] = [start.place if start else base]
    for call in _calls(itinerary):
        ends += [call.place] * 2 if isinstance(call, Stop) else [call.origin, call.destination]
    ends.append(base)
    return [(one, other) for one, other in zip(ends[::2], ends[1::2], strict=True) if one and other]


def _driving_as_stated(plan: ClusterPlan, legs: list[Leg], travel: Travel) -> Iterator[str]:
    drives_s = [travel.drive_s(*leg) for leg in legs]
    if any(drive_s >= IMPOSSIBLE_S for drive_s in drives_s):
        yield "a leg cannot be driven"
    elif sum(drives_s) != plan.drive_s:
        yield f"the plan states {plan.drive_s} s of driving, and drives {sum(drives_s)} s"
