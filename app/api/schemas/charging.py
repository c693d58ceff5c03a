"""A vehicle's battery and sessions, as the live schedule shows them."""

from collections.abc import Sequence
from datetime import tzinfo
from itertools import accumulate, pairwise

from typing_extensions import TypedDict

from app.domain.charge_levels import Stage, kwh_during
from app.domain.energy.plugs import Session
from app.domain.energy.state import EnergyState
from app.domain.plans import Stop
from app.domain.times import to_iso
from app.domain.travel import Travel


class SessionOut(TypedDict):
    """A period in which a vehicle charges. It moves, shrinks and grows to make room."""

    charger_id: str
    lat: float
    lon: float
    start: str
    end: str


class LevelOut(TypedDict):
    """The share of a battery that is expected to be left at a time."""

    at: str
    charge: float


class BatteryOut(TypedDict):
    """A battery. `charge` is the share that is expected now, and `levels` traces it over time."""

    battery_kwh: float
    kwh_per_km: float
    reserve: float
    charge: float
    levels: list[LevelOut]


def session_out(session: Session, zone: tzinfo | None) -> SessionOut:
    """Convert a session to JSON."""
    return {
        "charger_id": session.charger_id,
        "lat": session.place.lat,
        "lon": session.place.lon,
        "start": to_iso(session.start, zone),
        "end": to_iso(session.end, zone),
    }


def battery_out(
    energy: EnergyState,
    stages: Sequence[Stage],
    shown: Sequence[Stage],
    now: int,
    zone: tzinfo | None,
) -> BatteryOut:
    """Convert a battery to JSON, with the levels of those of its `stages` that are `shown`."""
    begun = [each for each in stages if each.duty.start <= now]
    now_kwh = kwh_during(begun[-1], now) if begun else energy.charge * energy.battery.kwh
    return {
        "battery_kwh": energy.battery.kwh,
        "kwh_per_km": energy.battery.kwh_per_km,
        "reserve": energy.battery.reserve,
        "charge": _share(now_kwh, energy),
        "levels": [
            {"at": to_iso(at, zone), "charge": _share(kwh, energy)}
            for each in shown
            for at, kwh in ((each.duty.start, each.start_kwh), (each.duty.end, each.end_kwh))
        ],
    }


def charges_at_stops(
    energy: EnergyState, stages: Sequence[Stage], travel: Travel
) -> dict[Stop, float]:
    """Return the share of the battery that is expected at each stop since its known charge."""
    charges = {}
    for stage in stages:
        if stage.commitment and (ride := stage.commitment.ride) and stage.commitment.will_be_driven:
            stops = ride.stops[ride.stops_made :]
            places = stage.commitment.origin, *(each.place for each in stops)
            metres = accumulate(travel.distance_m(*leg) for leg in pairwise(places))
            for stop, driven_m in zip(stops, metres, strict=True):
                kwh = stage.start_kwh - driven_m / 1000 * energy.battery.kwh_per_km
                charges[stop] = _share(kwh, energy)
    return charges


def _share(kwh: float, energy: EnergyState) -> float:
    return round(min(max(kwh / energy.battery.kwh, 0), 1), 6)
