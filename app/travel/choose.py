"""The source of drive times that the settings ask for."""

from app.domain.errors import Fault, InputError
from app.domain.traffic import FREE_FLOW, Traffic
from app.domain.travel import Travel
from app.settings import Settings
from app.travel.rush_hours import rush_hour_traffic
from app.travel.straight import StraightLine


def travel_for(settings: Settings) -> Travel:
    return StraightLine(settings.speed_kmh, settings.detour, _traffic(settings))


def _traffic(settings: Settings) -> Traffic:
    if not settings.rush_hours:
        return FREE_FLOW
    if settings.timezone is None:
        raise _bad("rush_hours", "they follow the local clock: set --timezone or COFLEET_TIMEZONE")
    try:
        return rush_hour_traffic(settings.rush_hours, settings.timezone)
    except ValueError as error:
        raise _bad("rush_hours", str(error)) from None


def _bad(setting: str, message: str) -> InputError:
    field = f"--{setting.replace('_', '-')} or COFLEET_{setting.upper()}"
    return InputError([Fault(message, field=field)])
