"""The source of drive times that the settings ask for."""

from dataclasses import replace

from app.domain.errors import Fault, InputError
from app.domain.traffic import FREE_FLOW, Traffic
from app.domain.travel import Travel
from app.domain.zones import Zones
from app.files.options import ReadOptions
from app.files.parsing.locations import read_centroids
from app.settings import Settings
from app.travel.matrix import Matrix
from app.travel.matrix_file import read_legs
from app.travel.rush_hours import rush_hour_traffic
from app.travel.straight import StraightLine
from app.travel.zonal import Zonal


def travel_for(settings: Settings, reading: ReadOptions | None = None) -> Travel:
    """Return the source of drive times: an OSRM server, a matrix file, or else straight lines.

    With a table of zones, from `reading` or the settings, it also times trips inside one zone.
    """
    reading = reading or ReadOptions()
    reading = replace(
        reading, zones=reading.zones or settings.zones_file, skim=reading.skim or settings.skim
    )
    travel = _between_places(settings, reading)
    if reading.zones:
        travel = Zonal(travel, Zones(read_centroids(reading.zones, reading).values()))
    travel.sigma = settings.traffic_sigma
    return travel


def _between_places(settings: Settings, reading: ReadOptions) -> Travel:
    traffic = _traffic(settings)
    if settings.osrm_url and settings.matrix_file:
        raise _bad("osrm_url", "give an OSRM server or a matrix file, but not both")
    if settings.osrm_url:
        return _osrm(settings.osrm_url, settings, traffic)
    if settings.matrix_file:
        return Matrix(read_legs(settings.matrix_file, reading), settings.detour, traffic)
    return StraightLine(settings.speed_kmh, settings.detour, traffic, settings.leg_s)


def _osrm(url: str, settings: Settings, traffic: Traffic) -> Travel:
    from app.travel.osrm import Osrm  # Importing httpx would slow the start of every command.

    try:
        return Osrm(
            url, settings.osrm_table_size, settings.osrm_snap_m, settings.osrm_timeout_s, traffic
        )
    except ValueError as error:
        raise _bad("osrm_url", str(error)) from None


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
