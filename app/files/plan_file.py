"""Reading back the itineraries of a plan.json."""

import codecs
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, tzinfo
from typing import Annotated, Literal, NamedTuple

import msgspec

from app.domain.errors import Fault, InputError
from app.domain.places import Place
from app.domain.plans import Itinerary, Stop
from app.domain.times import to_seconds
from app.files.source import Source, load, printable, quoted


class _Stop(msgspec.Struct):
    trip_id: str
    kind: Literal["pickup", "dropoff"]
    at: Annotated[datetime, msgspec.Meta(tz=True)]
    lat: Annotated[float, msgspec.Meta(ge=-90, le=90)]
    lon: Annotated[float, msgspec.Meta(ge=-180, le=180)]


class _Vehicle(msgspec.Struct):
    id: str
    stops: list[_Stop]
    charging: list[object] | None = None


class _Cluster(msgspec.Struct):
    id: str
    households: list[str]
    base: dict[Literal["lat", "lon"], float]
    vehicles: list[_Vehicle]


class _Plan(msgspec.Struct):
    clusters: list[_Cluster]
    unplanned: list[object] = []


class PlanFile(NamedTuple):
    """What a plan.json says of its vehicles and households."""

    file: str
    # By cluster id.
    itineraries: dict[str, list[Itinerary]]
    # The base of each household's cluster, by household id.
    bases: dict[str, Place]
    unplanned: int
    # The UTC offset in which its first time is written.
    zone: tzinfo | None
    has_batteries: bool


def read_plan(source: Source) -> PlanFile:
    """Read a plan that `cofleet plan` wrote. Raises InputError if it is not one."""
    file, content, _ = load(source)
    try:
        plan = msgspec.json.decode(content.removeprefix(codecs.BOM_UTF8), type=_Plan)
        bases = {
            household: msgspec.convert([each.base.get("lat"), each.base.get("lon")], Place)
            for each in plan.clusters
            for household in each.households
        }
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        message = f"is not a plan as `cofleet plan` writes it: {printable(str(error))}"
        raise InputError([Fault(message, file)]) from None
    itineraries: dict[str, list[Itinerary]] = {}
    for each in plan.clusters:
        itineraries.setdefault(each.id, []).extend(map(_itinerary, each.vehicles))
    fleet = [each for own in itineraries.values() for each in own]
    if faults := [Fault(message, file) for message in _unpaired(fleet)]:
        raise InputError(faults)
    zones = (stop.at.tzinfo for each in plan.clusters for it in each.vehicles for stop in it.stops)
    has_batteries = any(it.charging is not None for each in plan.clusters for it in each.vehicles)
    return PlanFile(file, itineraries, bases, len(plan.unplanned), next(zones, None), has_batteries)


def _itinerary(vehicle: _Vehicle) -> Itinerary:
    stops = (
        Stop(each.trip_id, each.kind, to_seconds(each.at, None), Place(each.lat, each.lon))
        for each in vehicle.stops
    )
    return Itinerary(vehicle.id, tuple(stops))


def _unpaired(fleet: Sequence[Itinerary]) -> Iterator[str]:
    """Describe each trip that is not picked up once, and then dropped off by the same vehicle."""
    stop_counts = Counter(stop.trip_id for each in fleet for stop in each.stops)
    for itinerary in fleet:
        kinds: dict[str, list[str]] = {}
        for stop in itinerary.stops:
            kinds.setdefault(stop.trip_id, []).append(stop.kind)
        for trip_id, own in kinds.items():
            if own != ["pickup", "dropoff"] or stop_counts[trip_id] != len(own):
                yield f"trip {quoted(trip_id)} needs one pick-up, then one drop-off, on one vehicle"
