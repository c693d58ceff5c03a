"""Some hours of one cluster's schedule as a problem for the planner, and the plan put back."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from app.domain.commitments import Commitment, rides_of
from app.domain.margins import PLANNING_LEAD_S
from app.domain.plans import (
    ClusterPlan,
    ClusterProblem,
    Itinerary,
    Leeway,
    LiveFleet,
    RegisteredVehicle,
    VehicleStart,
)
from app.domain.refit import last_fixed, split_settled
from app.domain.spans import FixedSpan
from app.domain.times import HOUR_S
from app.domain.trips import Cluster, Trip
from app.schedule.effects import Moved
from app.schedule.exchange import Given, Held, exchange, too_much
from app.schedule.schedule import Schedule

# What must set off within one or two of these stays as it is. A problem then stays the same while
# it is being solved.
_LEAD_S = PLANNING_LEAD_S // 2
# A person's trips outside a stretch are looked for this far from it.
_PERSON_S = 6 * HOUR_S
_LATE_SHARE, _MOST_LATE = 0.04, 1.0


def most_added_late(trip_count: int) -> float:
    """Return how many more of so many trips a change that is not needed may make likely late."""
    return min(_LATE_SHARE * trip_count, _MOST_LATE)


class Loss(NamedTuple):
    """The rides and rentals that have no vehicle after a plan."""

    rides: list[Held]
    rentals: list[Held]


class Owners:
    """A cluster's vehicles: when each is next free, and what it is to drive after that."""

    def __init__(self, schedule: Schedule, cluster_id: str) -> None:
        self.schedule, self.cluster_id = schedule, cluster_id
        self.cut = (schedule.now // _LEAD_S + 2) * _LEAD_S
        self.vehicles = {key: schedule.fleet[key] for key in schedule.fleet.ids_of(cluster_id)}
        self.busy_with: dict[str, Commitment] = {}
        self.ahead: dict[str, list[Commitment]] = {}
        for key, vehicle in self.vehicles.items():
            settled, later = split_settled(vehicle, self.cut, schedule.travel)
            self.busy_with[key] = last_fixed(vehicle.state, settled)
            self.ahead[key] = [it for it in later if it.will_be_driven and it.kind != "reposition"]

    def starting(self, since: int, until: int) -> list[Held]:
        """Return what lies ahead and starts in a period."""
        ahead = self.ahead.items()
        return [Held(key, it) for key, own in ahead for it in own if since <= it.start < until]

    def only(self, ids: Collection[str]) -> "Owners":
        """Return the same with only these vehicles."""
        some = copy(self)
        some.vehicles = {key: each for key, each in self.vehicles.items() if key in ids}
        some.ahead = {key: self.ahead[key] for key in some.vehicles}
        return some

    def suits(self, vehicle_id: str, trip: Trip) -> bool:
        """Say whether a vehicle has the seats and features for a trip."""
        state = self.vehicles[vehicle_id].state
        return state.spec.suits(trip.passengers, trip.needs if state.registered else frozenset())

    def fleet(self) -> tuple[RegisteredVehicle, ...]:
        """Return the vehicles as the planner takes them."""
        specs = ((key, each.state.spec) for key, each in self.vehicles.items())
        return tuple(RegisteredVehicle(key, spec.seats, spec.features) for key, spec in specs)

    def as_planned(self, trip: Trip) -> Trip:
        """Return a trip without its needs if the vehicles are made up, as those have them all."""
        is_registered = any(each.state.registered for each in self.vehicles.values())
        return trip if is_registered or not trip.needs else replace(trip, needs=frozenset())

    def cluster(self) -> Cluster:
        """Return the cluster, as far as planning again needs it."""
        return Cluster(self.cluster_id, (), next(iter(self.vehicles.values())).state.base)


class Stretch:
    """The commitments that start from `since` to `until`, and the rides and trips that wait.

    The cluster's rides may change, and so may the vehicles of rentals. All else is a fixed span.
    """

    def __init__(
        self,
        owners: Owners,
        since: int,
        until: int,
        waiting: Sequence[Held] = (),
        new_trips: Iterable[Trip] = (),
    ) -> None:
        self._owners, self._schedule = owners, owners.schedule
        self._since, self._until = since, until
        self._inside = owners.starting(since, until)
        own = [it for it in self._inside if self._is_own_ride(it.commitment)]
        known = carried_by(self._schedule, [it.commitment for it in (*own, *waiting)])

        def can_change(each: Held) -> bool:
            ride = each.commitment.ride
            return bool(ride and not ride.stops_made and each.commitment.trip_ids <= known.keys())

        # A ride whose trips have been edited since they were planned stays as it is.
        self._rides = list(filter(can_change, own))
        self._waiting = list(filter(can_change, waiting))
        self._stuck = [each for each in waiting if not can_change(each)]
        riding = (it.commitment.trip_ids for it in (*self._rides, *self._waiting))
        self._trips = {key: known[key] for key in sorted(set().union(*riding))}
        self._trips |= {trip.id: trip for trip in new_trips}
        rides = set(self._rides)
        self._others = [each for each in self._inside if each not in rides]

    def _is_own_ride(self, commitment: Commitment) -> bool:
        return commitment.ride is not None and commitment.ride.cluster_id == self._owners.cluster_id

    @property
    def trip_count(self) -> int:
        """How many trips it has."""
        return len(self._trips)

    @property
    def has_rentals_that_give_way(self) -> bool:
        """Whether displacing a rental might make room."""
        return any(self._gives_way(each.commitment) for each in self._others)

    @property
    def has_lent_time(self) -> bool:
        """Whether it keeps time for a ride that it cannot change, such as another cluster's."""
        return any(each.commitment.ride for each in self._others)

    @property
    def is_hopeless(self) -> bool:
        """Whether every vehicle is out for the whole time window of each ride that waits."""
        owners = self._owners
        trips = (self._trips[key] for it in self._waiting for key in it.commitment.trip_ids)
        return not any(
            not any(
                each.is_immovable
                and each.start <= max(trip.earliest_departure, owners.cut)
                and each.end >= trip.latest_arrival
                for each in vehicle.fixed
            )
            for trip in trips
            for vehicle in owners.vehicles.values()
        )

    def _gives_way(self, commitment: Commitment) -> bool:
        """A member who keeps a vehicle has the same right to it as the owner of a trip."""
        request, safe_until = commitment.request, self._schedule.now + self._schedule.rules.safe_s
        return bool(request and not request.own_cluster_id and commitment.start > safe_until)

    def problem(
        self, leeway: Leeway, may_displace: bool = False, wanted: Sequence[FixedSpan] = ()
    ) -> ClusterProblem:
        """Return the stretch as a problem. A rental gives way to trips only if `may_displace`."""
        owners = self._owners
        chosen = self._trips.values() if leeway.keeps_times else self._between_own_trips()
        trips = tuple(map(owners.as_planned, chosen))
        last = max([self._until, *(it.latest_arrival for it in trips)])
        last = max([last, *(each.end + each.slack_s for each in wanted)])
        starts, spans, previous = [], list(wanted), []
        for key in owners.vehicles:
            start, ends = self._ends(key, last)
            own = [self._span(it, may_displace) for it in self._others if it.vehicle_id == key]
            rides = (it.commitment for it in self._rides if it.vehicle_id == key)
            stops = tuple(stop for each in rides if each.ride for stop in each.ride.stops)
            kept = tuple(each.placed(key, each.start) for each in (*ends, *own))
            starts.append(start)
            spans += [*ends, *own]
            previous.append(Itinerary(key, stops, kept))
        # These have times to keep, but no vehicle.
        previous += [Itinerary("", ride.stops) for _, it in self._waiting if (ride := it.ride)]
        return ClusterProblem(
            cluster=owners.cluster(),
            trips=trips,
            rules=self._schedule.planner.rules,
            live=LiveFleet(owners.cut, tuple(starts), tuple(previous), False, False),
            vehicles=owners.fleet(),
            advise=False,
            spans=tuple(spans),
            leeway=leeway,
        )

    def _ends(self, vehicle_id: str, last: int) -> tuple[VehicleStart, list[FixedSpan]]:
        """Where a vehicle starts, and the spans that stand for all before and after the stretch."""
        ahead, busy = self._owners.ahead[vehicle_id], self._owners.busy_with[vehicle_id]
        # An estimate may move with the clock, so it is rounded up.
        is_estimate = busy.is_incident or busy.handover == "out"
        free_at = max(busy.end + -busy.end % _LEAD_S * is_estimate, self._owners.cut)
        start = VehicleStart(vehicle_id, busy.destination, free_at)
        spans = []
        if before := next((it for it in reversed(ahead) if it.start < self._since), None):
            start = VehicleStart(vehicle_id, before.origin, before.start)
            spans.append(span_of(before, vehicle_id))
        if after := next((it for it in ahead if it.start >= self._until), None):
            spans.append(replace(span_of(after, vehicle_id), end=max(after.end, last + 1)))
        return start, spans

    def _span(self, held: Held, may_displace: bool) -> FixedSpan:
        vehicle_id, each = held
        span, rules = span_of(each, vehicle_id), self._schedule.rules
        if not each.request:
            return span
        may_move = rules.max_moves and each.start > self._schedule.now + rules.notice_s
        return replace(
            span,
            vehicle_id=None if may_move else vehicle_id,
            gives_way=may_displace and self._gives_way(each),
        )

    def _between_own_trips(self) -> Iterator[Trip]:
        """Yield the trips, each cut to the time between its rider's trips outside the stretch."""
        schedule, since, until = self._schedule, self._since - _PERSON_S, self._until + _PERSON_S
        households = {each.household_id for each in self._trips.values() if each.person_id}
        outside = [
            each
            for key in schedule.fleet.ids_serving(self._owners.cluster_id)
            for each in schedule.fleet[key].fixed
            if since < each.end and each.start < until and self._is_own_ride(each)
            if each.ride and not households.isdisjoint(each.ride.household_ids)
            if each.will_be_driven and each.trip_ids.isdisjoint(self._trips)
        ]
        known, others = carried_by(schedule, outside), defaultdict(list)
        for stop in (stop for each in outside if each.ride for stop in each.ride.stops):
            if (trip := known.get(stop.trip_id)) and trip.person_id:
                others[trip.household_id, trip.person_id].append((trip, stop.at))
        for trip in self._trips.values():
            opens, closes = trip.earliest_departure, trip.latest_arrival
            for other, at in others.get((trip.household_id, trip.person_id or ""), ()):
                if _order(other) < _order(trip):
                    opens = max(opens, at)
                else:
                    closes = min(closes, at)
            yield replace(trip, earliest_departure=opens, latest_arrival=max(opens, closes))

    def is_punctual(self, plan: ClusterPlan) -> bool:
        """Say whether a plan adds little to the trips that are expected late."""
        return plan.added_late_trips <= most_added_late(self.trip_count)

    def apply(self, plan: ClusterPlan) -> Loss | None:
        """Give the vehicles a plan's rides and rentals, and return what it leaves out.

        If the vehicles cannot keep all that as they now stand, it changes nothing and returns None.
        """
        return self._give(self._given(plan))

    def apply_gain(self, plan: ClusterPlan, may_displace: bool) -> Loss | None:
        """Apply a plan less what the batteries cannot make, if that serves more trips than now."""
        given, kept = self._given(plan), sum(len(it.commitment.trip_ids) for it in self._rides)
        gone = {each.commitment.id for each in self._inside}

        def may_lose(each: Commitment) -> bool:
            if each.request:
                return may_displace and self._gives_way(each)
            return bool(each.ride) and each.trip_ids <= self._trips.keys()

        while len(self._served(given)) > kept:
            if loss := self._give(given):
                return loss
            if not (held := too_much(self._schedule, gone, given, may_lose)):
                break
            given[held.vehicle_id].remove(held.commitment)
        return None

    def _given(self, plan: ClusterPlan) -> dict[str, list[Commitment]]:
        return {each.vehicle_id: list(self._commitments(each)) for each in plan.itineraries}

    def _served(self, given: Given) -> set[str]:
        return self._trips.keys() & {
            key for own in given.values() for each in own for key in each.trip_ids
        }

    def _give(self, given: Given) -> Loss | None:
        lost = self._lost_rides(self._trips.keys() - self._served(given))
        gone = {each.commitment.id for each in self._inside}
        if lost is None or not exchange(self._schedule, gone, given):
            return None
        self._announce(given)
        kept = {each.id for own in given.values() for each in own}
        return Loss(lost, [each for each in self._others if each.commitment.id not in kept])

    def _commitments(self, itinerary: Itinerary) -> Iterator[Commitment]:
        key, boarding_s = itinerary.vehicle_id, self._schedule.planner.rules.boarding_s
        had = {it.ride.stops: (by, it) for by, it in (*self._rides, *self._waiting) if it.ride}
        for each in rides_of(itinerary, self._owners.cluster_id, self._trips, boarding_s):
            # A ride that stays whole keeps its id, and so do its tasks.
            had_by, old = had.get(each.ride.stops if each.ride else (), (key, each))
            yield old.flagged(False) if had_by == key else each._replace(id=old.id)
        kept = {span.id for span in itinerary.spans}
        yield from (each for had_by, each in self._others if _name(each, had_by) in kept)

    def _lost_rides(self, lost: Collection[str]) -> list[Held] | None:
        """Return rides at their old times for these trips, or None if one could not be driven."""
        left = list(self._stuck)
        for vehicle_id, each in (*self._waiting, *map(self._left_behind, self._rides)):
            parts = part_of(self._schedule, each, lost, self._trips)
            if parts is None:
                return None
            left += (Held(vehicle_id, part) for part in parts)
        return left

    def _left_behind(self, held: Held) -> Held:
        """A ride that loses its place goes to the vehicle that was disturbed, and waits for it."""
        ride, first = held.commitment.ride, next(iter(self._waiting), held)
        if ride is None or first.commitment.ride is None:
            return held
        ride = replace(ride, planned_for=first.commitment.ride.planned_for)
        return Held(first.vehicle_id, held.commitment._replace(ride=ride))

    def _announce(self, given: Given) -> None:
        """Each trip or rental that has another vehicle or start is an effect."""
        held_by = {each.id: key for key, each in self._others}
        before = {
            trip_id: ("" if each.at_risk else key, at)
            for key, each in (*self._rides, *self._waiting)
            for trip_id, at in _pickups(each).items()
        }
        for key, each in ((key, each) for key, own in given.items() for each in own):
            pickups = _pickups(each).items()
            moved = {
                it: before[it][1] for it, at in pickups if before.get(it, (key, at)) != (key, at)
            }
            if moved:
                self._schedule.effects.append(Moved(key, each, moved))
            elif each.request and held_by[each.id] != key:
                self._schedule.effects.append(Moved(key, each))


def _pickups(commitment: Commitment) -> dict[str, int]:
    stops = commitment.ride.stops if commitment.ride else ()
    return {each.trip_id: each.at for each in stops if each.kind == "pickup"}


def _order(trip: Trip) -> tuple[int, int, str]:
    return trip.earliest_departure, trip.latest_arrival, trip.id


def carried_by(schedule: Schedule, commitments: Sequence[Commitment]) -> dict[str, Trip]:
    """Return these rides' trips by id, less those that have been edited so as not to fit them."""
    rides = [each.ride for each in commitments if each.ride]
    trips = schedule.planner.trips(stop.trip_id for ride in rides for stop in ride.stops)
    for ride in rides:
        for stop, household_id in zip(ride.stops, ride.household_ids, strict=True):
            if trip := trips.get(stop.trip_id):
                place = trip.origin if stop.kind == "pickup" else trip.destination
                is_in_time = trip.earliest_departure <= stop.at <= trip.latest_arrival
                if not is_in_time or (place, trip.household_id) != (stop.place, household_id):
                    del trips[trip.id]
    return trips


def _name(commitment: Commitment, vehicle_id: str) -> str:
    """A new commitment has another id at each attempt, and that must not make another problem."""
    return f"{commitment.kind} {vehicle_id} {commitment.start} {commitment.end}"


def span_of(commitment: Commitment, vehicle_id: str) -> FixedSpan:
    """Return a commitment as a firm span of this vehicle."""
    request = commitment.request
    return FixedSpan(
        id=_name(commitment, vehicle_id),
        origin=None if commitment.kind == "withdrawal" else commitment.origin,
        destination=commitment.destination,
        start=commitment.start,
        end=max(commitment.end, commitment.start + 1),
        vehicle_id=vehicle_id,
        passengers=request.passengers if request else 1,
        needs=request.needs if request else frozenset(),
        is_rental=request is not None,
    )


def part_of(
    schedule: Schedule, commitment: Commitment, trip_ids: Collection[str], trips: Mapping[str, Trip]
) -> list[Commitment] | None:
    """Return rides for only these of a ride's trips at its times, or None if those are too soon."""
    ride, boarding_s = commitment.ride, schedule.planner.rules.boarding_s
    if ride is None or all(each in trip_ids for each in commitment.trip_ids):
        return [commitment]
    stops = tuple(stop for stop in ride.stops if stop.trip_id in trip_ids)
    parts = list(rides_of(Itinerary(ride.planned_for, stops), ride.cluster_id, trips, boarding_s))
    legs = (leg for part in parts if part.ride for leg in pairwise(part.ride.stops))
    if any(schedule.travel.arrival(a.place, b.place, a.at + boarding_s) > b.at for a, b in legs):
        return None
    return [
        part._replace(id=f"{commitment.id}/{part.start}/{number}", standing=commitment.standing)
        for number, part in enumerate(parts)
    ]
