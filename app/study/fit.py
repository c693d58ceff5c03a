"""Fitting drive times to those that a diary reports."""

from collections.abc import Sequence
from typing import NamedTuple

from app.domain.errors import CofleetError
from app.domain.travel import TimedRide, Travel
from app.settings import Settings
from app.study.drive_times import compare_drive_times
from app.travel.calibration import Fit, calibrate

# Beyond this, the times or the places were misread, and the reader's warnings say so.
_MOST_SLOWDOWN = 20


class DiaryFit(NamedTuple):
    """The drive times that match a diary: new settings, and a factor on a router's times."""

    settings: Settings
    slowdown: float = 1.0
    # None if only one factor was fitted.
    calibration: Fit | None = None


def fit_diary(rides: Sequence[TimedRide], settings: Settings, travel: Travel) -> DiaryFit | None:
    """Fit the drive times to a diary's rides, or return None if none of them can be compared.

    Straight lines are fitted as `cofleet calibrate` fits them. A router, a matrix and a diary too
    small for that are scaled by one factor, at which half of the rides are slower than the model.
    """
    comparison = compare_drive_times(rides, travel)
    if comparison is None:
        return None
    ratio = min(max(comparison.overall.ratio, 1 / _MOST_SLOWDOWN), _MOST_SLOWDOWN)
    if not settings.has_straight_drives:
        return DiaryFit(settings, slowdown=ratio)
    # Hourly factors need a local clock, and rush hours that the user gave are kept.
    hourly = settings.timezone is not None and not settings.rush_hours
    try:
        fit = calibrate(
            rides, settings.detour, settings.timezone, hourly=hourly, traffic=travel.traffic
        )
    except CofleetError:
        speed_kmh = max(round(settings.speed_kmh / ratio, 1), 0.1)
        scaled = {"speed_kmh": speed_kmh, "leg_s": round(settings.leg_s * ratio)}
        return DiaryFit(settings.model_copy(update=scaled))
    # The fitted sigma is not used. It holds people's rounding, and the lasting difference between
    # a motorway and a back street, so it is far more than one drive varies from day to day.
    fitted = {
        "speed_kmh": fit.speed_kmh,
        "leg_s": fit.leg_s,
        "rush_hours": settings.rush_hours or fit.rush_hours,
    }
    return DiaryFit(settings.model_copy(update=fitted), calibration=fit)
