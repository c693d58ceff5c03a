"""The interface through which planning and allocation get drive times and distances."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.domain.places import Place
from app.domain.traffic import FREE_FLOW, Traffic

# Longer than any window, yet thousands of them add up inside 64 bits.
IMPOSSIBLE_S = 2**40

Leg = tuple[Place, Place]

# A margin is enough for 19 drives in 20: those within this many standard deviations.
_MARGIN_SIGMAS = 1.645


class TimedRide(NamedTuple):
    """A drive that was really made, and how long it took."""

    origin: Place
    destination: Place
    start: int
    duration_s: int


class Travel(ABC):
    """A source of drive times and distances between places.

    Times may be asymmetric, and may break the triangle inequality. A leg that cannot be driven
    takes `IMPOSSIBLE_S`, and staying in one place takes no time. Any method may raise
    `RouterError`. Instances can be pickled, to reach child processes.
    """

    traffic: Traffic = FREE_FLOW
    # A lower bound: no drive takes fewer seconds than its great-circle metres times this.
    least_s_per_m: float = 0.0
    # Whether every drive takes exactly that lower bound, rounded up, and `leg_s` more if it moves.
    is_straight: bool = False
    leg_s: int = 0
    # Whether an answer may cost a call to a server, so that callers should ask for few.
    is_remote: bool = False
    # The spread of real drive times: the standard deviation of log(real / modelled).
    sigma: float = 0.0

    @abstractmethod
    def seconds(self, origins: Sequence[Place], destinations: Sequence[Place]) -> NDArray[np.int64]:
        """Return a table of free-flow drive times, with a row for each origin."""

    @abstractmethod
    def drive_s(self, origin: Place, destination: Place) -> int:
        """Return the free-flow drive time of one leg: its time outside rush hours."""

    @abstractmethod
    def distance_m(self, origin: Place, destination: Place) -> float:
        """Return the length of one leg, which is infinite if it cannot be driven."""

    def prefetch(self, legs: Iterable[Leg]) -> None:  # noqa: B027
        """Fetch these legs in bulk, so that asking about them later needs no call to a server."""

    def require_available(self, place: Place) -> None:  # noqa: B027
        """Raise RouterError if a server is needed, and would not answer now about this place."""

    def place_fault(self, place: Place) -> str | None:
        """Return why no drive can start or end at a place, or None if drives can.

        The words follow the place's name, as in "is not in the matrix file".
        """
        return None

    def arrival(self, origin: Place, destination: Place, departure: int) -> int:
        """Return when a drive that leaves at `departure` arrives, allowing for rush hours."""
        return self.traffic.arrival(departure, self.drive_s(origin, destination))

    def latest_departure(self, origin: Place, destination: Place, arrival: int) -> int:
        """Return the last time to leave and arrive by `arrival`, allowing for rush hours."""
        return self.traffic.latest_departure(arrival, self.drive_s(origin, destination))

    @property
    def margin_share(self) -> float:
        """The share of a drive's time by which traffic seldom makes it overrun."""
        return math.expm1(_MARGIN_SIGMAS * self.sigma)

    def with_margin_s(self, drive_s: int, buffer_s: int = 0) -> int:
        """Return the time to allow for a drive, so that traffic seldom makes it late.

        `buffer_s` is time that is already kept free after the drive, and counts towards the margin.
        """
        margin_s = math.ceil(drive_s * self.margin_share)
        return drive_s + max(margin_s - buffer_s, 0)
