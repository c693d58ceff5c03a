"""A household's itinerary: who goes where, when, and in which vehicle."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from app.domain.absences import Demand
from app.domain.trips import Trip
from app.service.context import AppContext
from app.service.households.places import Places
from app.service.plans.horizon import recurring_end
from app.service.schedule.queries import HouseholdStop, household_stops

_NOT_ESSENTIAL = "it is not marked as essential, so no vehicle is planned unless you ask for one"


class HouseholdItinerary(NamedTuple):
    """A household's stops in order of time, with what is needed to put them in words."""

    stops: list[HouseholdStop]
    # The household's trips and occurrences to come that no vehicle will serve, with the reasons.
    unplanned: list[tuple[Trip, str]]
    places: Places
    labels: Mapping[str, str | None]
    trips: Mapping[str, Trip]

    def trip_of(self, trip_id: str) -> Trip | None:
        """Return the stored trip that has this id, or this occurrence, unless it was dropped."""
        return self.trips.get(trip_id) or self.trips.get(trip_id.rpartition("@")[0])

    def journeys(self) -> list[tuple[HouseholdStop, HouseholdStop]]:
        """Pair each pick-up with its drop-off, in order of pick-up."""
        return sorted(self._pairs(), key=lambda pair: pair[0].stop.at)

    def _pairs(self) -> Iterator[tuple[HouseholdStop, HouseholdStop]]:
        pickups = {}
        for each in self.stops:
            key = each.vehicle_id, each.stop.trip_id
            if each.stop.kind == "pickup":
                pickups[key] = each
            elif key in pickups:
                yield pickups.pop(key), each


def itinerary_of(context: AppContext, household_id: str, since: int) -> HouseholdItinerary:
    """Read a household's itinerary, with the rides that end from `since` on."""
    stops = household_stops(context, household_id, since)
    with context.reading() as snapshot:
        places = Places(snapshot, household_id)
        trips = snapshot.trips.find(household_ids=[household_id])
        absences = snapshot.households.absences([household_id])
        labels = snapshot.vehicles.labels(sorted({each.vehicle_id for each in stops}))
        states = snapshot.clusters.load([places.household.cluster_id or ""]).values()
    reasons = {
        it.trip_id: it.reason for each in states if each.summary for it in each.summary.unplanned
    }
    until = max((each.recurring_until or 0 for each in states), default=0)
    demand = Demand(tuple(it for it in trips if reasons or not it.essential), tuple(absences))
    until = until or recurring_end(context.settings, context.clock())
    wanted = demand.to_plan(context.settings.timezone, since, until)
    wanted.sort(key=lambda each: each.earliest_departure)
    riding = {each.stop.trip_id for each in stops}
    reasons |= {it.id: _NOT_ESSENTIAL for it in wanted if not it.essential and it.id not in riding}
    unplanned = [
        (it, reasons[it.id]) for it in wanted if it.id in reasons and it.latest_arrival >= since
    ]
    return HouseholdItinerary(stops, unplanned, places, labels, {each.id: each for each in trips})
