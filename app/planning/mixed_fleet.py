"""The fewest vehicles like a cluster's own that serve its trips, where they differ in kind."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby

from app.domain.features import in_words
from app.domain.plans import RegisteredVehicle

Fleet = Sequence[RegisteredVehicle]


def fewest_like(
    own: Fleet, ideal: RegisteredVehicle, least: int, serves: Callable[[Fleet], bool]
) -> Fleet:
    """Return a small fleet that `serves` the trips, of which `least` ideal vehicles are one.

    Ideal vehicles are added to its `own` only as far as those fall short. Then as many of its own
    are left out as can be, the smallest first.
    """
    added = [replace(ideal, id=f"added {number}") for number in range(least)]
    fleet = sorted((replace(it, features=it.features & ideal.features) for it in own), key=_kind)
    fleet += added[
        : _fewest(max(least - len(own), 0), least, lambda n: serves([*fleet, *added[:n]]))
    ]
    for _, group in groupby(fleet[: len(own)], _kind):
        fleet = _with_fewest_of(list(group), fleet, least, serves)
    return fleet


def _with_fewest_of(
    alike: Fleet, fleet: Fleet, least: int, serves: Callable[[Fleet], bool]
) -> list[RegisteredVehicle]:
    others = [each for each in fleet if each not in alike]
    low = max(least - len(others), 0)
    return [*alike[: _fewest(low, len(alike), lambda n: serves([*alike[:n], *others]))], *others]


def _fewest(low: int, enough: int, will_do: Callable[[int], bool]) -> int:
    """Return the least number from `low` that will do. It is seldom much higher than that."""
    step = 1
    while low < enough:
        tried = min(low + step - 1, (low + enough) // 2)
        if will_do(tried):
            enough = tried
        else:
            low, step = tried + 1, 2 * step
    return enough


def _kind(vehicle: RegisteredVehicle) -> tuple[int, int, list[str]]:
    return len(vehicle.features), vehicle.seats, sorted(vehicle.features)


def in_kinds(fleet: Fleet) -> str:
    """Describe a fleet, as in "1 with 7 seats and ramp; 3 with 4 seats"."""
    kinds = Counter(map(fittings, sorted(fleet, key=_kind, reverse=True)))
    return "; ".join(f"{count} with {kind}" for kind, count in kinds.items())


def fittings(vehicle: RegisteredVehicle) -> str:
    """Describe what a vehicle has, as in "7 seats and ramp"."""
    return in_words({f"{vehicle.seats} seat{'s' * (vehicle.seats > 1)}", *vehicle.features})
