"""Settings, read from flags first and then from COFLEET_* variables."""

from pathlib import Path
from typing import Any, Self
from zoneinfo import ZoneInfo

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.domain.energy.batteries import BatteryRules
from app.domain.errors import Fault, InputError
from app.domain.plans import Rules


class Settings(BaseSettings):
    """The settings that the offline commands and the service have in common."""

    model_config = SettingsConfigDict(
        env_prefix="COFLEET_", env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    timezone: ZoneInfo | None = None

    seats: int = Field(4, ge=1, le=100)
    boarding_s: int = Field(0, ge=0, le=3600)
    ridesharing: bool = True
    max_ride_factor: float | None = Field(None, ge=1, le=100)

    cluster_size: int = Field(6, ge=1, le=1000)
    cluster_km: float = Field(1, ge=0)
    service_radius_km: float = Field(300, gt=0)

    speed_kmh: float = Field(30, ge=0.1, le=1000)
    detour: float = Field(1.3, ge=1, le=100)
    osrm_url: str | None = None
    osrm_table_size: int = Field(100, ge=2)
    osrm_snap_m: float = Field(500, gt=0)
    osrm_timeout_s: float = Field(5, gt=0)
    matrix_file: Path | None = None
    skim: str | None = None
    zones_file: Path | None = None
    rush_hours: str | None = None
    leg_s: int = Field(0, ge=0, le=3600)
    traffic_sigma: float = Field(0.3, ge=0, le=2)
    on_time: float | None = Field(None, gt=0, lt=1)

    battery_kwh: float | None = Field(None, ge=0.1, le=2000)
    kwh_per_km: float = Field(0.18, ge=0.001, le=5)
    charge_kw: float = Field(11, ge=0.1, le=2000)
    reserve: float = Field(0.1, ge=0, le=0.9)
    consumption_factor: float = Field(1, ge=0.1, le=10)

    @classmethod
    def load(cls, **flags: Any) -> Self:
        """Build the settings from flags, falling back to COFLEET_* variables and the defaults.

        A flag that is None counts as not given. A bad value raises InputError, which names the flag
        or variable that it came from.
        """
        given = {name: value for name, value in flags.items() if value is not None}
        try:
            return cls(**given)
        except ValidationError as error:
            raise InputError(
                Fault(item["msg"], field=_as_written(str(item["loc"][0]), given))
                for item in error.errors()
            ) from None

    @property
    def has_straight_drives(self) -> bool:
        """Whether drive times are estimated from straight lines, for want of a router or matrix."""
        return not (self.osrm_url or self.matrix_file)

    @property
    def rules(self) -> Rules:
        """The settings that every plan must obey, in the form that the planner takes."""
        return Rules(
            seats=self.seats,
            boarding_s=self.boarding_s,
            ridesharing=self.ridesharing,
            max_ride_factor=self.max_ride_factor,
            traffic_sigma=self.traffic_sigma,
            on_time=self.on_time,
        )

    @property
    def battery_rules(self) -> BatteryRules:
        """The settings for batteries."""
        return BatteryRules(*(getattr(self, name) for name in BatteryRules._fields))


def _as_written(name: str, flags: dict[str, Any]) -> str:
    """Return a setting's name as the user wrote it: as a flag, or as a variable."""
    return f"--{name.replace('_', '-')}" if name in flags else f"COFLEET_{name.upper()}"
