"""Reading an OpenStreetMap extract into the few kinds of feature that the console shows."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import osmium

from app.domain.places import Place

# An extract written by this program is the demo town's, which owes nothing to OpenStreetMap.
OWN_GENERATOR = "cofleet"

_ROADS = {
    **dict.fromkeys(("motorway", "trunk"), "motorway"),
    **dict.fromkeys(("primary", "secondary"), "main_road"),
    "tertiary": "road",
    **dict.fromkeys(("residential", "unclassified", "living_street", "road"), "street"),
    "pedestrian": "path",
}
# These are so many that only those with a name are kept.
_PATHS = ("service", "footway", "path", "steps", "track", "cycleway")
_SETTLEMENTS = {
    **dict.fromkeys(("city", "town"), "town"),
    **dict.fromkeys(("village", "suburb", "borough", "quarter", "neighbourhood"), "district"),
    "hamlet": "district",
}
_DESTINATION_KEYS = (
    *("amenity", "shop", "tourism", "leisure", "office", "healthcare", "craft", "historic"),
    *("aeroway", "public_transport", "building"),
)
_KEYS = ("highway", "name", "addr:housenumber", "natural", "waterway", "leisure", "railway")
_MAX_NAME = 120


class Feature(NamedTuple):
    """A line, an area's outline or a single point. Its name may be empty."""

    kind: str
    name: str
    points: list[Place]


def credit_of(path: Path) -> str:
    """Return the line that must be shown beside a map drawn from this extract."""
    is_own = osmium.FileProcessor(path).header.get("generator") == OWN_GENERATOR
    return "A made-up town" if is_own else "© OpenStreetMap contributors"


def read_features(path: Path) -> Iterator[Feature]:
    """Stream the extract's features. Only its nodes' coordinates are held in memory."""
    areas = osmium.filter.TagFilter(("type", "multipolygon"))
    wanted = osmium.filter.KeyFilter(*_KEYS)
    for item in osmium.FileProcessor(path).with_areas(areas).with_filter(wanted):
        if isinstance(item, osmium.osm.Node):
            if item.location.valid():
                yield from _named_points(item.tags, Place(item.lat, item.lon))
        elif isinstance(item, osmium.osm.Way):
            if kind := _line_kind(item.tags):
                name = _name(item.tags) if "highway" in item.tags else ""
                yield from (Feature(kind, name, run) for run in _runs(item.nodes))
        elif isinstance(item, osmium.osm.Area):
            yield from _area_features(item)


def _name(tags: Any) -> str:
    return " ".join(tags.get("name", "").split())[:_MAX_NAME]


def _line_kind(tags: Any) -> str | None:
    highway = tags.get("highway", "")
    if kind := _ROADS.get(highway.removesuffix("_link")):
        return kind
    if highway in _PATHS:
        return "path" if "name" in tags else None
    if tags.get("natural") == "coastline" or tags.get("waterway") in ("river", "canal"):
        return "shore"
    is_visible_track = tags.get("railway") == "rail" and not ("service" in tags or "tunnel" in tags)
    return "railway" if is_visible_track else None


def _runs(nodes: Any) -> list[list[Place]]:
    """Split a way where it has nodes that lie outside the extract."""
    runs: list[list[Place]] = [[]]
    for node in nodes:
        location = node.location
        if location.valid():
            runs[-1].append(Place(location.lat, location.lon))
        else:
            runs.append([])
    return [run for run in runs if len(run) > 1]


def _area_features(area: Any) -> Iterator[Feature]:
    tags = area.tags
    rings = [run for ring in area.outer_rings() for run in _runs(ring)]
    if not rings:
        return
    if tags.get("natural") == "water":
        yield from (Feature("water", "", ring) for ring in rings)
    elif tags.get("leisure") == "park" or tags.get("natural") == "wood":
        yield from (Feature("park", "", ring) for ring in rings)
    lats, lons = zip(*max(rings, key=len), strict=True)
    middle = Place((min(lats) + max(lats)) / 2, (min(lons) + max(lons)) / 2)
    yield from _named_points(tags, middle)


def _named_points(tags: Any, place: Place) -> Iterator[Feature]:
    if name := _name(tags):
        if kind := _SETTLEMENTS.get(tags.get("place")):
            yield Feature(kind, name, [place])
        elif tags.get("railway") in ("station", "halt") or any(
            key in tags for key in _DESTINATION_KEYS
        ):
            yield Feature("place", name, [place])
    number, street = tags.get("addr:housenumber"), tags.get("addr:street")
    if number and street:
        yield Feature("address", f"{number} {street}"[:_MAX_NAME], [place])
