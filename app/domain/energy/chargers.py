"""Chargers, and which of them a vehicle considers."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from app.domain.places import Place, great_circles_m

# A vehicle considers this many of its cluster's own chargers near a place, and as many shared ones.
_NEAREST = 3
_PLACES_REMEMBERED = 50_000


class Charger(NamedTuple):
    """A place to charge, with `kw` at each plug. With a `cluster_id`, only that cluster may."""

    id: str
    place: Place
    kw: float
    plugs: int = 1
    cluster_id: str | None = None


def base_charger(cluster_id: str, base: Place, kw: float, plugs: int) -> Charger:
    """Return the charger that a cluster is taken to have while no chargers are given."""
    return Charger(f"{cluster_id}-base", base, kw, plugs, cluster_id)


class Chargers:
    """A set of chargers, which finds those near a place."""

    def __init__(self, chargers: Iterable[Charger] = ()) -> None:
        self.by_id = {each.id: each for each in sorted(chargers)}
        self._by_owner: dict[str | None, list[Charger]] = {}
        for each in self.by_id.values():
            self._by_owner.setdefault(each.cluster_id, []).append(each)
        self._nearest = lru_cache(_PLACES_REMEMBERED)(self._find_nearest)

    def near(self, cluster_id: str, *places: Place) -> list[Charger]:
        """Return the chargers worth trying for a cluster's vehicle at any of these places."""
        found: list[Charger] = []
        for owner in (cluster_id, None):
            chargers = self._by_owner.get(owner, ())
            if len(chargers) <= _NEAREST:
                found += chargers
            else:
                found += {each: None for place in places for each in self._nearest(owner, place)}
        return found

    def _find_nearest(self, owner: str | None, place: Place) -> list[Charger]:
        chargers = self._by_owner[owner]
        metres = great_circles_m(np.array(place), np.array([each.place for each in chargers]))
        return [chargers[number] for number in metres.argsort(kind="stable")[:_NEAREST]]
