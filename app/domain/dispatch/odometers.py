"""Odometers' readings, and the distance between two of them."""

from typing import NamedTuple

# A reading that needs more speed than this is a fault, or is that of a new odometer.
_FASTEST_M_PER_S = 70
# An odometer may count whole kilometres.
_STEP_M = 1000


class Reading(NamedTuple):
    """What a vehicle's odometer showed at a time."""

    at: int
    metres: int


def driven_m(before: Reading | None, after: Reading | None) -> int | None:
    """Return the distance between two readings, or None if one is missing or cannot be right."""
    if before is None or after is None:
        return None
    metres = after.metres - before.metres
    return metres if 0 <= metres <= _STEP_M + _FASTEST_M_PER_S * (after.at - before.at) else None
