"""Reading a street index: its tiles, a search by name, and the name of a place."""

import math
import re
import sqlite3
import unicodedata
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Literal, NamedTuple, get_args

import numpy as np

from app.domain.places import EARTH_RADIUS_M, Place, great_circle_m

NameKind = Literal["town", "district", "street", "place", "address"]
# Among names that match equally well, the earlier kind comes first.
SEARCH_ORDER: tuple[str, ...] = get_args(NameKind)

_METRES_PER_DEGREE = math.radians(EARTH_RADIUS_M)
_MAX_CANDIDATES = 5000
_SAME_PLACE_M = 1500
_SETTLEMENT_REACH_M = 4000
# What names a place, in order, and from how many metres away. Streets are tried close by first,
# since a small box holds far less to measure.
_NAMED_BY = (
    ("kind = 'place'", 8),
    ("kind = 'address'", 15),
    ("kind = 'street'", 25),
    ("kind = 'street'", 250),
)
# SQLite's index holds runs of three characters, so it cannot look up a shorter word.
_MIN_INDEXED = 3
_PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "æ": "ae", "œ": "oe"})


class About(NamedTuple):
    """Whom a map credits, and the corners of what it covers."""

    credit: str
    south_west: Place
    north_east: Place


class Match(NamedTuple):
    """A name that a search found, with the district or town that it lies in."""

    name: str
    kind: NameKind
    area: str | None
    place: Place


def folded(text: str) -> str:
    """Reduce a name to lower-case words with no accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold()).translate(_PLAIN_LETTERS)
    plain = "".join(each for each in letters if not unicodedata.category(each).startswith("M"))
    return " ".join(re.findall(r"[^\W_]+", plain))


class StreetIndex:
    """The file that `build_index` wrote. Each call opens it anew, so threads can share this."""

    def __init__(self, path: Path) -> None:
        self._uri = f"{path.absolute().as_uri()}?mode=ro&immutable=1"

    def about(self) -> About:
        """Return the map's credit and corners."""
        with self._open() as database:
            credit, *edges = database.execute("SELECT * FROM about").fetchone()
        return About(credit, Place(*edges[:2]), Place(*edges[2:]))

    def tile(self, zoom: int, x: int, y: int) -> bytes | None:
        """Return a tile's gzipped JSON, or None if nothing lies in it."""
        query = "SELECT gzipped FROM tiles WHERE zoom = ? AND x = ? AND y = ?"
        with self._open() as database:
            row = database.execute(query, (zoom, x, y)).fetchone()
        return row[0] if row else None

    def search(self, text: str, near: Place, limit: int) -> list[Match]:
        """Find the names that hold all the words, in any order. The best come first."""
        matches: list[Match] = []
        with self._open() as database:
            for name, kind, lat, lon in _candidates(database, folded(text), near, 10 * limit):
                place = Place(lat, lon)
                if len(matches) < limit and not any(
                    it.name == name and great_circle_m(it.place, place) < _SAME_PLACE_M
                    for it in matches
                ):
                    area = _settlement(database, place)
                    matches.append(Match(name, kind, None if area == name else area, place))
        return matches

    def names(self, places: Sequence[Place]) -> list[str | None]:
        """Name each place by what stands there, or else by the nearest street or settlement."""
        with self._open() as database:
            return [_name(database, each) or _settlement(database, each) for each in places]

    def _open(self) -> closing[sqlite3.Connection]:
        return closing(sqlite3.connect(self._uri, uri=True))


def _candidates(
    database: sqlite3.Connection, text: str, near: Place, limit: int
) -> list[tuple[str, NameKind, float, float]]:
    words = text.split()
    if not words:
        return []
    values: dict[str, object] = {"text": text, "limit": limit, **near._asdict()}
    values |= {"squeeze": math.cos(math.radians(near.lat)) ** 2, "end": f"{text}\U0010ffff"}
    # A short word must begin one of the name's words, or "a" would match nearly every name.
    short = {f"short{at}": f" {it}" for at, it in enumerate(words) if len(it) < _MIN_INDEXED}
    if indexed := [f'"{it}"' for it in words if len(it) >= _MIN_INDEXED]:
        source = "words JOIN names ON id = words.rowid WHERE words MATCH :phrases"
        source += "".join(f" AND instr(' ' || names.folded, :{name})" for name in short)
        values |= {"phrases": " ".join(indexed), **short}
    else:
        source = "names WHERE folded >= :text AND folded < :end"
    query = f"""
        SELECT name, kind, lat, lon FROM (SELECT names.* FROM {source} LIMIT {_MAX_CANDIDATES})
        ORDER BY folded != :text, NOT instr(' ' || folded, ' ' || :text), rank,
            (lat - :lat) * (lat - :lat) + (lon - :lon) * (lon - :lon) * :squeeze
        LIMIT :limit
    """
    return database.execute(query, values).fetchall()


def _box(place: Place, reach_m: float) -> tuple[float, float, float, float]:
    lat_reach = reach_m / _METRES_PER_DEGREE
    lon_reach = lat_reach / max(math.cos(math.radians(place.lat)), 0.01)
    lat, lon = place
    return lat - lat_reach, lat + lat_reach, lon - lon_reach, lon + lon_reach


_IN_BOX = "north >= ? AND south <= ? AND east >= ? AND west <= ?"


def _settlement(database: sqlite3.Connection, place: Place) -> str | None:
    query = f"SELECT name, south, west FROM settlements WHERE {_IN_BOX}"
    rows = database.execute(query, _box(place, _SETTLEMENT_REACH_M))
    distances = {name: great_circle_m(place, Place(lat, lon)) for name, lat, lon in rows}
    return min(distances, key=distances.__getitem__, default=None)


def _name(database: sqlite3.Connection, place: Place) -> str | None:
    query = f"SELECT name, points FROM boxes JOIN features USING (id) WHERE {_IN_BOX} AND "
    for kinds, reach_m in _NAMED_BY:
        rows = database.execute(query + kinds, _box(place, reach_m))
        nearest = min(((_distance_m(place, points), name) for name, points in rows), default=None)
        if nearest and nearest[0] <= reach_m:
            return str(nearest[1])
    return None


def _distance_m(place: Place, packed: bytes) -> float:
    """Measure from a place to a point or a line, taking the earth around it to be flat."""
    scale = np.array([1, math.cos(math.radians(place.lat))]) * _METRES_PER_DEGREE
    points = (np.frombuffer(packed).reshape(-1, 2) - place) * scale
    steps = np.diff(points, axis=0, append=points[-1:])
    along = -(points * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-9)
    nearest = points + steps * along.clip(0, 1)[:, None]
    return float(np.hypot(*nearest.T).min())
