"""What the exact method proves. It stands apart from the model, as OR-Tools is slow to import."""

from typing import NamedTuple


class Bound(NamedTuple):
    """An upper bound: no allocation serves more than `most` requests."""

    most: int
    # Why it may be far above what can be served, in words for the user.
    weak_because: str | None = None
