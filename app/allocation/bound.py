"""What `exact` has proven."""

from typing import NamedTuple


class Bound(NamedTuple):
    # No allocation serves more requests.
    most: int
    # Why it only counts the requests that some window could reach, in words for the user.
    weak_because: str | None = None
