"""What planning and allocation need to know about driving."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from app.domain.places import Place
from app.domain.traffic import FREE_FLOW, Traffic

# Longer than any window, yet thousands of them add up inside 64 bits.
IMPOSSIBLE_S = 2**40

Leg = tuple[Place, Place]


class Travel(ABC):
    """Drive times, which may be asymmetric and may break the triangle inequality.

    A leg that cannot be driven takes `IMPOSSIBLE_S`. Staying in one place takes no time. Any
    method may raise `RouterError`. Instances can be pickled, to reach child processes.
    """

    traffic: Traffic = FREE_FLOW
    # No drive is quicker than its great-circle metres times this.
    least_s_per_m: float = 0.0
    # Whether every drive takes exactly that, rounded up.
    is_straight: bool = False
    # Whether an answer may cost a call to a server, so that callers should ask for few.
    is_remote: bool = False

    @abstractmethod
    def seconds(self, origins: Sequence[Place], destinations: Sequence[Place]) -> NDArray[np.int64]:
        """Free-flow drive times, a row for each origin."""

    @abstractmethod
    def drive_s(self, origin: Place, destination: Place) -> int:
        """The free-flow drive time of one leg."""

    @abstractmethod
    def distance_m(self, origin: Place, destination: Place) -> float:
        """The length of one leg; infinite if it cannot be driven."""

    def prefetch(self, legs: Iterable[Leg]) -> None:  # noqa: B027
        """Make these legs free to ask about, in as few calls to a server as possible."""

    def place_fault(self, place: Place) -> str | None:
        """Why no drive can start or end here, worded to follow the place's name."""
        return None

    def arrival(self, origin: Place, destination: Place, departure: int) -> int:
        return self.traffic.arrival(departure, self.drive_s(origin, destination))

    def latest_departure(self, origin: Place, destination: Place, arrival: int) -> int:
        return self.traffic.latest_departure(arrival, self.drive_s(origin, destination))
