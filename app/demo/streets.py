"""Made-up streets for the demo town, written as an OpenStreetMap file."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, date
from itertools import count, cycle, product
from pathlib import Path

import osmium
from osmium.osm.mutable import Node, Way

from app.demo.town import TOWN_CENTRE, generate_town
from app.domain.places import EARTH_RADIUS_M, Place
from app.domain.trips import Trip
from app.streets.extract import OWN_GENERATOR

_BLOCK_M = 220
# In blocks. Every fourth street is a through road, and the others stay near homes and workplaces.
_THROUGH_EVERY = 4
_CORE_BLOCKS = 14
_AROUND_BLOCKS = 3

_WORDS = (
    "Alder Aspen Barley Beacon Birch Bramble Cedar Chapel Cherry Clover Copper Cypress Elm Fern "
    "Forge Garden Granite Harvest Hawthorn Hazel Heron Holly Juniper Lantern Laurel Linden Maple "
    "Meadow Mill Oak Orchard Poplar Quarry Rowan Sorrel Sparrow Thistle Walnut Willow Wren"
)
_STREET_ENDINGS = ("Street", "Lane", "Row", "Walk"), ("Avenue", "Way", "Drive", "Road")
_PLACES = {
    "school": ("amenity", "school", ("School",)),
    "shopping": ("shop", "supermarket", ("Market",)),
    "work": ("office", "company", ("Works", "Offices", "Depot", "Studios")),
}
_DISTRICTS = {"Old Town": (0, 0), "Northfield": (1, 9), "Eastgate": (9, 1), "Southmoor": (-1, -9)}
_PARKS = {"Heron Park": (2, 2), "Mill Green": (-7, 5), "Orchard Common": (5, -7)}

Crossing = tuple[int, int]
Shape = tuple[dict[str, str], list[Place]]


def write_streets(path: Path, households: int = 200) -> None:
    """Write the streets, parks and named places of the town that `generate_town` gives."""
    _, trips = generate_town(households, date(2030, 1, 1), UTC)
    shapes = [*_landmarks(), *_destinations(trips), *_streets(trips)]
    header = osmium.io.Header()
    header.set("generator", OWN_GENERATOR)
    path.parent.mkdir(parents=True, exist_ok=True)
    node_ids, ways = count(1), []
    with osmium.SimpleWriter(path, header=header, overwrite=True) as writer:
        for tags, places in shapes:
            ids = {each: next(node_ids) for each in dict.fromkeys(places)}
            for (lat, lon), node_id in ids.items():
                node_tags = tags if len(places) == 1 else {}
                writer.add_node(Node(id=node_id, location=(lon, lat), tags=node_tags))
            if len(places) > 1:
                ways.append((tags, [ids[each] for each in places]))
        for way_id, (tags, nodes) in enumerate(ways, 1):
            writer.add_way(Way(id=way_id, nodes=nodes, tags=tags))


def _place(east: float, north: float) -> Place:
    """Return the place so many blocks from the centre. The grid bends gently, as towns do."""
    east, north = east + 0.9 * math.sin(north / 6), north + 0.8 * math.sin(east / 7)
    lat_step, lon_step = _block_degrees()
    return Place(TOWN_CENTRE.lat + north * lat_step, TOWN_CENTRE.lon + east * lon_step)


def _block_degrees() -> tuple[float, float]:
    lat_step = math.degrees(_BLOCK_M / EARTH_RADIUS_M)
    return lat_step, lat_step / math.cos(math.radians(TOWN_CENTRE.lat))


def _crossing(place: Place) -> Crossing:
    lat_step, lon_step = _block_degrees()
    east, north = (place.lon - TOWN_CENTRE.lon) / lon_step, (place.lat - TOWN_CENTRE.lat) / lat_step
    return round(east), round(north)


def _landmarks() -> Iterator[Shape]:
    for name, at in _DISTRICTS.items():
        yield {"place": "suburb", "name": name}, [_place(*at)]
    for name, (east, north) in _PARKS.items():
        corners = (0, 0), (2, 0), (2, 1), (0, 1), (0, 0)
        yield {"leisure": "park", "name": name}, [_place(east + x, north + y) for x, y in corners]
    yield {"railway": "station", "name": "Central Station"}, [_place(-2, -2)]
    yield {"amenity": "hospital", "name": "Town Hospital"}, [_place(6, 4)]
    yield {"amenity": "library", "name": "Town Library"}, [_place(1, -3)]
    river = [_place(at, at / 3 - 6.5 + 2 * math.sin(at / 5)) for at in range(-70, 71)]
    yield {"waterway": "river"}, river


def _destinations(trips: Sequence[Trip]) -> Iterator[Shape]:
    """Name the schools, shops and workplaces that the town's trips go to."""
    for purpose, (key, value, endings) in _PLACES.items():
        places = Counter(trip.destination for trip in trips if trip.purpose == purpose)
        names = cycle(f"{word} {end}" for word, end in zip(_WORDS.split(), cycle(endings)))
        for (place, _), name in zip(places.most_common(), names, strict=False):
            yield {key: value, "name": name}, [place]


def _streets(trips: Sequence[Trip]) -> Iterator[Shape]:
    visited = {_crossing(trip.destination) for trip in trips if trip.essential}
    around = list(product(range(-_AROUND_BLOCKS, _AROUND_BLOCKS + 1), repeat=2))
    built = {(east + x, north + y) for east, north in visited for x, y in around}
    reach = max(abs(value) for crossing in built for value in crossing)
    span = range(-reach, reach + 1)
    built |= {each for each in product(span, span) if math.hypot(*each) < _CORE_BLOCKS}
    for axis, endings in enumerate(_STREET_ENDINGS):
        names = cycle(f"{word} {end}" for end in endings for word in _WORDS.split())
        for line, name in zip(sorted(span, key=abs), names, strict=False):
            highway = "primary" if line % (3 * _THROUGH_EVERY) == 0 else "tertiary"
            highway = "residential" if line % _THROUGH_EVERY else highway
            crossings = [(line, at) if axis else (at, line) for at in span]
            for run in _runs(crossings, built if highway == "residential" else set(crossings)):
                yield {"highway": highway, "name": name}, [_place(*each) for each in run]


def _runs(crossings: list[Crossing], built: set[Crossing]) -> list[list[Crossing]]:
    runs: list[list[Crossing]] = [[]]
    for each in crossings:
        if each in built:
            runs[-1].append(each)
        else:
            runs.append([])
    return [run for run in runs if len(run) > 1]
