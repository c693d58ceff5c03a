"""Features that a vehicle has and that a rider may need, such as "wheelchair"."""

from collections.abc import Iterable


def in_words(features: Iterable[str]) -> str:
    """List one or more features for a sentence, as in "child_seat and wheelchair"."""
    *others, last = sorted(features)
    return f"{', '.join(others)} and {last}" if others else last
