"""The margin before a rental, which lets it start on time although drives overrun."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.domain.times import MINUTE_S
from app.domain.travel import IMPOSSIBLE_S

# A rental is on time if it starts this soon after the time promised.
ON_TIME_S = 5 * MINUTE_S
# No plan takes a vehicle to have set off sooner than this before it does.
PLANNING_LEAD_S = 40


class RentalMargin(NamedTuple):
    """Allows for the drive to a rental, and that of the ride or rental before it, to overrun.

    Each may overrun by the share `stretch`. Both are seldom slow, so they add up as squares. The
    margin is what that exceeds five minutes by. With no stretch there is none.
    """

    stretch: float = 0.0

    @classmethod
    def of(cls, sigma: float, on_time: float) -> "RentalMargin":
        """Return the margin with which this share of rentals is expected to start on time."""
        return cls(math.expm1(sigma * NormalDist().inv_cdf(max(on_time, 0.5))))

    def allowed_s(self, drive_s: int, driven_s: int) -> int:
        """Return the time to allow for a drive to a rental, after another drive of `driven_s`."""
        overrun_s = math.ceil(self.stretch * math.sqrt(drive_s**2 + driven_s**2))
        return min(drive_s + max(overrun_s - ON_TIME_S, 0), IMPOSSIBLE_S)

    def all_allowed_s(
        self, drives_s: NDArray[np.int64], driven_s: NDArray[np.int64]
    ) -> NDArray[np.int64]:
        """Do `allowed_s` for a table of drives, with a `driven_s` for each row."""
        squares = drives_s.astype(float) ** 2 + driven_s[:, None].astype(float) ** 2
        overruns_s = np.ceil(self.stretch * np.sqrt(squares)).astype(np.int64)
        allowed_s: NDArray[np.int64] = drives_s + np.maximum(overruns_s - ON_TIME_S, 0)
        return allowed_s.clip(max=IMPOSSIBLE_S)
