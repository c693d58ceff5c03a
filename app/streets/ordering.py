"""Putting an OpenStreetMap file in the order in which it can be read in one pass.

Editors and Overpass save objects in any order, and an editor gives new objects negative ids.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import osmium
from osmium.osm import mutable

_KINDS = "nwr"
# Above every id that OpenStreetMap has given out.
_FIRST_NEW_ID = 1 << 40


@contextmanager
def in_order(extract: Path) -> Iterator[Path]:
    """Yield the extract, or a sorted copy with positive ids. A PBF file is taken to be in order."""
    if extract.suffix == ".pbf" or _is_in_order(extract):
        yield extract
        return
    with TemporaryDirectory() as folder:
        copy = Path(folder, "sorted.osm.pbf")
        _write_sorted(extract, copy)
        yield copy


def _is_in_order(extract: Path) -> bool:
    last = (0, 0)
    for item in osmium.FileProcessor(extract):
        key = _KINDS.find(item.type_str()), item.id
        if item.id < 0 or key <= last:
            return False
        last = key
    return True


def _write_sorted(extract: Path, copy: Path) -> None:
    items: dict[tuple[int, int], Any] = {}
    for item in osmium.FileProcessor(extract, osmium.osm.OBJECT):
        key = _KINDS.index(item.type_str()), _positive(item.id)
        # Overpass lists a node again, without its tags, for each way that has it.
        if key not in items or item.tags:
            items[key] = _renumbered(item)
    with osmium.SimpleWriter(copy) as writer:
        for key in sorted(items):
            writer.add(items[key])


def _renumbered(item: Any) -> Any:
    common: dict[str, Any] = {"id": _positive(item.id), "tags": dict(item.tags)}
    if item.is_node():
        location = (item.lon, item.lat) if item.location.valid() else None
        return mutable.Node(location=location, **common)
    if item.is_way():
        return mutable.Way(nodes=[_positive(node.ref) for node in item.nodes], **common)
    members = [(each.type, _positive(each.ref), each.role) for each in item.members]
    return mutable.Relation(members=members, **common)


def _positive(id_: int) -> int:
    return id_ if id_ > 0 else _FIRST_NEW_ID - id_
