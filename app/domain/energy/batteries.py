"""A vehicle's battery, and the scheme's rules for all batteries."""

from typing import NamedTuple

# The least and the most that a vehicle may state. A figure in Wh or W is above these.
LIMITS = {"battery_kwh": (0.1, 2000), "kwh_per_km": (0.001, 5), "charge_kw": (0.1, 2000)}


class Battery(NamedTuple):
    """How much energy a vehicle holds, how fast it uses it, and how fast it can take more."""

    kwh: float
    kwh_per_km: float
    charge_kw: float
    # The share of `kwh` that no plan or booking may use.
    reserve: float

    @property
    def reserve_kwh(self) -> float:
        """The energy that must always be left."""
        return self.kwh * self.reserve

    @property
    def range_km(self) -> float:
        """How far it drives from full down to its reserve."""
        return (self.kwh - self.reserve_kwh) / self.kwh_per_km


class StatedBattery(NamedTuple):
    """What the operator has said of one vehicle's battery. The rest is left to the settings."""

    battery_kwh: float | None = None
    kwh_per_km: float | None = None
    charge_kw: float | None = None


UNSTATED = StatedBattery()


class BatteryRules(NamedTuple):
    """The settings for batteries: the defaults, the reserve, and a factor for the weather."""

    battery_kwh: float | None = None
    kwh_per_km: float = 0.18
    charge_kw: float = 11
    reserve: float = 0.1
    consumption_factor: float = 1

    def battery(self, stated: StatedBattery = UNSTATED) -> Battery | None:
        """Return a vehicle's battery, or None if it has none and so can drive any distance."""
        kwh = stated.battery_kwh or self.battery_kwh
        if kwh is None:
            return None
        kwh_per_km = (stated.kwh_per_km or self.kwh_per_km) * self.consumption_factor
        return Battery(kwh, kwh_per_km, stated.charge_kw or self.charge_kw, self.reserve)
