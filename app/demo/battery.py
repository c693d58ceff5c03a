"""A simulated vehicle's battery."""

from dataclasses import dataclass
from random import Random

from app.domain.times import HOUR_S


@dataclass
class SimulatedBattery:
    """A battery whose every drive uses the stated energy, times a lognormal factor of median 1."""

    kwh: float
    kwh_per_km: float
    # The share that is left.
    charge: float = 1
    sigma: float = 0.1

    def share_for(self, km: float, luck: str) -> float:
        """Return the share of the battery that a drive takes. The same `luck` gives the same."""
        return km * self.kwh_per_km * Random(luck).lognormvariate(0, self.sigma) / self.kwh

    def plug_in(self, kw: float, seconds: int) -> None:
        """Charge for some time."""
        self.charge = min(self.charge + kw * max(seconds, 0) / HOUR_S / self.kwh, 1)
