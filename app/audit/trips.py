"""Auditing that each cluster whose plan is up to date serves its trips, and no others."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from app.audit.rows import Schedule
from app.domain.places import Place
from app.domain.recurrence.occurrences import occurrences
from app.domain.times import MINUTE_S
from app.domain.travel import Travel
from app.domain.trips import Trip
from app.repositories.columns import recurrence_of
from app.repositories.tables import NOT_NULL, Row, Tables, at_least
from app.service.settings import ServiceSettings


class _Carried(NamedTuple):
    household_id: str
    pickup: dict[str, Any]
    dropoff: dict[str, Any]
    # A ride that its vehicle has set off for stays as it is, whatever becomes of its trip.
    could_change: bool

    def serves(self, trip: Trip) -> bool:
        places = Place(*self.pickup["place"]), Place(*self.dropoff["place"])
        if (self.household_id, *places) != (trip.household_id, trip.origin, trip.destination):
            return False
        leaves, arrives = int(self.pickup["at"]), int(self.dropoff["at"])
        if self.could_change:
            return trip.earliest_departure <= leaves <= arrives <= trip.latest_arrival
        return leaves <= trip.latest_arrival and trip.earliest_departure <= arrives


def trip_faults(
    tables: Tables,
    schedules: Sequence[Schedule],
    now: int,
    travel: Travel,
    settings: ServiceSettings,
) -> Iterator[str]:
    """Describe each trip that is not served, is served wrongly, or should not be served."""
    carried = _carried(schedules, now, travel)
    # A ride under way may be that of a cluster which the household has since left.
    under_way: dict[str, list[_Carried]] = defaultdict(list)
    for by_trip in carried.values():
        for trip_id, rides in by_trip.items():
            under_way[trip_id] += [each for each in rides if not each.could_change]
    rows, absences = fresh_trips(tables, now), defaultdict(list)
    for each in tables.find("absences"):
        absences[each.household_id].append(each)
    for cluster in _fresh_clusters(tables):
        if cluster.recurring_until and cluster.planned_settings != settings.planning_digest:
            continue
        trips = {
            trip.id: trip
            for row in rows[cluster.id]
            if row.essential
            for trip in _occurrences(row, settings, now, cluster.recurring_until or now)
            if not any(
                each.starts_at <= trip.earliest_departure < each.ends_at
                for each in absences[row.household_id]
                if each.person_id in (None, row.person_id)
            )
        }
        settled = {each["trip_id"] for each in cluster.summary["unplanned"]} | {
            trip.id for trip in trips.values() if any(it.serves(trip) for it in under_way[trip.id])
        }
        for fault in _cluster_faults(trips, settled, carried[cluster.id], now):
            yield f"cluster {cluster.id!r} {fault}"


def _fresh_clusters(tables: Tables) -> list[Row]:
    clusters = tables.find("clusters", order="id")
    return [each for each in clusters if each.input_version == each.planned_input_version]


def fresh_trips(tables: Tables, now: int) -> dict[str, list[Row]]:
    """Return the trips that are not over, for each cluster whose plan is up to date."""
    cluster_of = dict(tables.find("households", "id cluster_id"))
    rows: dict[str, list[Row]] = {each.id: [] for each in _fresh_clusters(tables)}
    recurring = tables.find("trips", rrule=NOT_NULL)
    for row in (*recurring, *tables.find("trips", rrule=None, latest_arrival=at_least(now))):
        rows.get(cluster_of[row.household_id], []).append(row)
    return rows


def _cluster_faults(
    trips: dict[str, Trip], settled: set[str], carried: dict[str, list[_Carried]], now: int
) -> Iterator[str]:
    """`settled` names the trips that are under way, or listed as unplanned."""
    for trip in trips.values():
        has_ride = any(each.could_change for each in carried.get(trip.id, ()))
        if trip.earliest_departure > now and trip.id not in settled and not has_ride:
            yield f"neither serves trip {trip.id!r} nor lists it as unplanned"
    for trip_id, rides in carried.items():
        to_come = [each for each in rides if each.could_change]
        if len(to_come) > 1:
            yield f"serves trip {trip_id!r} twice"
        if to_come and trip_id not in trips:
            yield f"keeps a vehicle for trip {trip_id!r}, which it does not have"
        elif not all(each.serves(trips[trip_id]) for each in to_come):
            yield f"serves trip {trip_id!r} outside its window, or with other places or riders"


def _carried(
    schedules: Sequence[Schedule], now: int, travel: Travel
) -> dict[str, dict[str, list[_Carried]]]:
    """By cluster and trip."""
    carried: dict[str, dict[str, list[_Carried]]] = defaultdict(dict)
    for schedule in schedules:
        unbegun = schedule.not_set_off_for(now + MINUTE_S, travel)
        for entry in schedule.entries:
            if entry.ride is None:
                continue
            stops, by_trip = entry.ride["stops"], carried[entry.ride["cluster_id"]]
            dropoffs = {stop["trip_id"]: stop for stop in stops if stop["kind"] == "dropoff"}
            for stop, household_id in zip(stops, entry.ride["household_ids"], strict=False):
                if stop["kind"] == "pickup" and (dropoff := dropoffs.get(stop["trip_id"])):
                    each = _Carried(household_id, stop, dropoff, entry.id in unbegun)
                    by_trip.setdefault(stop["trip_id"], []).append(each)
    return carried


def _occurrences(row: Row, settings: ServiceSettings, now: int, until: int) -> list[Trip]:
    trip = Trip(
        id=row.id,
        household_id=row.household_id,
        origin=Place(row.origin_lat, row.origin_lon),
        destination=Place(row.destination_lat, row.destination_lon),
        earliest_departure=row.earliest_departure,
        latest_arrival=row.latest_arrival,
        recurrence=recurrence_of(row),
    )
    return occurrences(trip, settings.timezone, now, until) if trip.recurrence else [trip]
