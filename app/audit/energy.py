"""Auditing that no battery is promised below its reserve, and that no plug is given twice."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from app.audit.rows import Entry, Schedule
from app.domain.checks.energy import Figures, Gauge, overused_chargers, session_fault
from app.domain.energy.batteries import BatteryRules, StatedBattery
from app.domain.energy.chargers import Charger
from app.domain.energy.plugs import Session
from app.domain.places import Place
from app.domain.times import MINUTE_S, to_iso
from app.domain.travel import Travel
from app.repositories.tables import NOT_NULL, Tables


def energy_faults(
    tables: Tables, schedules: Sequence[Schedule], now: int, travel: Travel, rules: BatteryRules
) -> Iterator[str]:
    """Describe each fault of these vehicles' batteries, and of the sessions that are to come."""
    stated = (StatedBattery(it.battery_kwh, it.kwh_per_km, it.charge_kw) for it, _ in schedules)
    electric = [
        (schedule, figures)
        for schedule, own in zip(schedules, stated, strict=True)
        if (figures := Figures.of(rules, own)) and not schedule.vehicle.retired
    ]
    if not electric:
        return
    is_assumed = not tables.find("scheme", "chargers_token")[0].chargers_token
    registered = {
        row.id: Charger(row.id, Place(row.lat, row.lon), row.kw, row.plugs, row.cluster_id)
        for row in tables.find("chargers", out_of_order=False)
    }
    rented_km = dict(tables.find("rentals", "id distance_km", distance_km=NOT_NULL))
    coming: list[Session] = []
    for schedule, figures in electric:
        vehicle = schedule.vehicle
        if vehicle.energy is None:
            yield f"vehicle {vehicle.id!r} has a battery, and no known charge"
            continue
        base = Place(vehicle.base_lat, vehicle.base_lon)
        assumed = Charger(f"{vehicle.cluster_id}-base", base, figures.most_kw)
        chargers = {assumed.id: assumed} if is_assumed else registered
        sessions = [Session(name, Place(*at), *rest) for name, at, *rest in vehicle.energy[3]]
        own = [each for each in sessions if each.end > now]
        coming += (each._replace(start=max(each.start, now)) for each in own)
        for fault in (
            *filter(
                None,
                (session_fault(it, chargers.get(it.charger_id), vehicle.cluster_id) for it in own),
            ),
            *_unreached(schedule, sessions, now, travel),
            *_drained(schedule, sessions, figures, chargers, rented_km, now, travel),
        ):
            yield f"vehicle {vehicle.id!r} {fault}"
    yield from overused_chargers(registered, coming)


def _in_turn(schedule: Schedule, sessions: Sequence[Session]) -> list[Entry | Session]:
    driven = (each for each in schedule.entries if each.is_reported or not each.at_risk)
    return sorted([*driven, *sessions], key=lambda each: (each.start, each.end))


def _unreached(
    schedule: Schedule, sessions: Sequence[Session], now: int, travel: Travel
) -> Iterator[str]:
    vehicle = schedule.vehicle
    place, free_at, was_charging = Place(vehicle.place_lat, vehicle.place_lon), vehicle.since, False
    for each in _in_turn(schedule, sessions):
        if isinstance(each, Session):
            goal, leaves_at, is_judged = each.place, each.place, each.end > now
        else:
            goal = place if each.kind == "withdrawal" else each.origin
            leaves_at, is_judged = each.destination, was_charging and each.start > now
        if is_judged and travel.arrival(place, goal, free_at) > each.start:
            yield f"has a session that it has no time for, around {to_iso(each.start)}"
        if each.end >= free_at:
            place, free_at, was_charging = leaves_at, each.end, isinstance(each, Session)


def _drained(
    schedule: Schedule,
    sessions: Sequence[Session],
    figures: Figures,
    chargers: Mapping[str, Charger],
    rented_km: Mapping[str, float],
    now: int,
    travel: Travel,
) -> Iterator[str]:
    """Only what the vehicle has yet to set off for is a promise."""
    vehicle, promised = schedule.vehicle, schedule.not_set_off_for(now + MINUTE_S, travel)
    _, known_at, charge, _ = vehicle.energy
    gauge = Gauge(figures, travel, Place(vehicle.place_lat, vehicle.place_lon), charge)
    free_at, after = vehicle.since, None
    for each in _in_turn(schedule, sessions):
        is_counted = each.start >= known_at
        if isinstance(each, Session):
            gauge.drive_to(each.place, metres=None if is_counted else 0)
            if after and gauge.is_in_reserve:
                yield f"is below its reserve at charger {each.charger_id}, after {after}"
                return
            gauge.charge = max(gauge.charge, 0)
            gauge.plug_in(each.kw, max(each.end - max(each.start, known_at), 0))
            continue
        if is_counted and each.kind != "withdrawal":
            gauge.drive_to(each.origin)
        ends_at = each.destination if each.end >= free_at else gauge.place
        gauge.drive_to(ends_at, metres=_metres(each, rented_km, travel) if is_counted else 0)
        free_at = max(free_at, each.end)
        if each.kind in ("ride", "rental") and each.id in promised and not each.is_reported:
            after = each
            if gauge.is_in_reserve:
                yield f"is below its reserve, at {gauge.charge:.1%}, after {each}"
                return
    gauge.drive_to_nearest(
        it for it in chargers.values() if it.cluster_id in (None, vehicle.cluster_id)
    )
    if after and gauge.is_in_reserve:
        yield f"cannot get to a charger after {after}"


def _metres(entry: Entry, rented_km: Mapping[str, float], travel: Travel) -> float:
    if entry.kind == "withdrawal":
        return 0
    stops = entry.ride["stops"][entry.ride.get("stops_made", 0) :] if entry.ride else []
    places = [entry.origin, *(Place(*each["place"]) for each in stops), entry.destination]
    metres = sum(travel.distance_m(*leg) for leg in pairwise(places))
    return max(metres, 1000 * rented_km.get(entry.id, 0))
