"""Turning an extract into a street index, which is one SQLite file.

This runs as a process of its own: `python -m app.streets.build EXTRACT INDEX`.
"""

import fcntl
import gzip
import json
import os
import sqlite3
import sys
from array import array
from collections.abc import Iterable
from contextlib import closing
from itertools import groupby
from pathlib import Path

from app.domain.errors import CofleetError
from app.streets.extract import Feature, credit_of, read_features
from app.streets.index import SEARCH_ORDER, folded
from app.streets.ordering import in_order
from app.streets.tiles import cut

_SCHEMA = """
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
CREATE TEMP TABLE shapes (zoom, x, y, shape);
CREATE TEMP TABLE found (rank, kind, name, folded, lat, lon);
CREATE TABLE about (credit, south, west, north, east);
CREATE TABLE tiles (zoom, x, y, gzipped, PRIMARY KEY (zoom, x, y));
CREATE TABLE features (id INTEGER PRIMARY KEY, kind, name, points);
CREATE VIRTUAL TABLE boxes USING rtree(id, south, north, west, east);
CREATE VIRTUAL TABLE settlements USING rtree(id, south, north, west, east, +name);
CREATE TABLE names (id INTEGER PRIMARY KEY, rank, kind, name, folded, lat, lon);
CREATE VIRTUAL TABLE words USING fts5(folded, content=names, content_rowid=id, tokenize=trigram);
"""
# A street is made of many ways, so a name is kept once in each cell of about 2 km.
_FINISH = """
INSERT INTO names (rank, kind, name, folded, lat, lon)
    SELECT min(rank), kind, name, folded, lat, lon FROM found
    GROUP BY folded, round(lat * 50), round(lon * 50) ORDER BY 1;
CREATE INDEX names_in_order ON names (folded);
INSERT INTO words (words) VALUES ('rebuild');
"""
_LOWEST_PRIORITY = 19


def build_index(extract: Path, index: Path) -> None:
    """Write the index, unless another process has. It appears whole or not at all."""
    index.parent.mkdir(parents=True, exist_ok=True)
    with (index.parent / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if index.exists():
            return
        draft = index.with_name("draft")
        draft.unlink(missing_ok=True)
        with in_order(extract) as ordered, closing(sqlite3.connect(draft)) as database:
            _fill(database, read_features(ordered), credit_of(extract))
        earlier = list(index.parent.glob(f"*{index.suffix}"))
        draft.rename(index)
        for each in earlier:
            each.unlink()


def _fill(database: sqlite3.Connection, features: Iterable[Feature], credit: str) -> None:
    database.executescript(_SCHEMA)
    for number, feature in enumerate(features):
        for zoom, x, y, points in cut(feature):
            shape = {"kind": feature.kind, "name": feature.name, "points": points}
            text = json.dumps(shape, separators=(",", ":"))
            database.execute("INSERT INTO shapes VALUES (?, ?, ?, ?)", (zoom, x, y, text))
        if feature.name:
            _add_name(database, number, feature)
    shapes = database.execute("SELECT * FROM shapes ORDER BY zoom, x, y")
    for tile, rows in groupby(shapes, key=lambda row: row[:3]):
        content = '{"shapes":[' + ",".join(row[3] for row in rows) + "]}"
        row = (*tile, gzip.compress(content.encode(), compresslevel=6))
        database.execute("INSERT INTO tiles VALUES (?, ?, ?, ?)", row)
    database.executescript(_FINISH)
    query = "SELECT min(lat), min(lon), max(lat), max(lon) FROM names"
    bounds = database.execute(query).fetchone()
    if bounds[0] is None:
        raise CofleetError("it holds no named street or place")
    database.execute("INSERT INTO about VALUES (?, ?, ?, ?, ?)", (credit, *bounds))
    database.commit()


def _add_name(database: sqlite3.Connection, number: int, feature: Feature) -> None:
    name, points = feature.name, feature.points
    kind = feature.kind if len(points) == 1 else "street"
    # Between two nodes, since a node may be a junction with another street.
    one, other = points[len(points) // 2 - 1], points[len(points) // 2]
    middle = (one.lat + other.lat) / 2, (one.lon + other.lon) / 2
    row = SEARCH_ORDER.index(kind), kind, name, folded(name), *middle
    database.execute("INSERT INTO found VALUES (?, ?, ?, ?, ?, ?)", row)
    lats, lons = zip(*points, strict=True)
    box = number, min(lats), max(lats), min(lons), max(lons)
    if kind in ("town", "district"):
        database.execute("INSERT INTO settlements VALUES (?, ?, ?, ?, ?, ?)", (*box, name))
        return
    packed = array("d", (value for point in points for value in point)).tobytes()
    database.execute("INSERT INTO features VALUES (?, ?, ?, ?)", (number, kind, name, packed))
    database.execute("INSERT INTO boxes VALUES (?, ?, ?, ?, ?)", box)


if __name__ == "__main__":
    os.nice(_LOWEST_PRIORITY)
    try:
        build_index(*map(Path, sys.argv[1:]))
    except (CofleetError, OSError, RuntimeError, sqlite3.Error) as error:
        sys.exit(str(error))
