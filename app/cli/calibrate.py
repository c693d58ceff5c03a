"""`cofleet calibrate`: fit the settings for drive times to a log of rides."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli import options
from app.cli.reading import read_options, reading_flags, show_reading
from app.files.export.atomic import prepare_file, write_json
from app.files.inputs import ReadOptions
from app.files.rides import read_rides
from app.files.source import printable
from app.settings import Settings
from app.travel import calibration
from app.travel.calibration import Fit


@reading_flags(trips=False)
def calibrate(
    rides: Annotated[Path, typer.Argument(help="Rides, with both ends and both times of each.")],
    out: Annotated[Path, typer.Option(help="Where to write the fit.")] = Path("fit.json"),
    timezone: options.Timezone = None,
    detour: options.Detour = None,
    *,
    reading: ReadOptions,
) -> None:
    """Fit seconds a leg, speed, hourly factors and sigma to real rides."""
    settings = Settings.load(timezone=timezone, detour=detour)
    read = read_rides(rides, read_options(reading, settings))
    show_reading(read)
    prepare_file(out, inputs=(rides,))
    all_day, by_hour = (
        calibration.calibrate(read.items, settings.detour, read.zone, hourly=hourly)
        for hourly in (False, True)
    )
    by_hour_json = {**_fit_json(by_hour), "rush_hours": by_hour.rush_hours}
    result = {
        **_fit_json(all_day),
        "detour": settings.detour,
        "rides": len(read.items),
        "rides_used": all_day.rides_used,
        "rides_dropped": sum(all_day.dropped.values()),
        "dropped": all_day.dropped,
        "hourly": by_hour_json if by_hour.rush_hours else None,
    }
    write_json(out, result)
    for line in (*_summary(all_day, by_hour, settings), f"Wrote {out}"):
        typer.echo(printable(line))


def _fit_json(fit: Fit) -> dict[str, Any]:
    return {
        "leg_s": fit.leg_s,
        "speed_kmh": fit.speed_kmh,
        "traffic_sigma": fit.traffic_sigma,
        "held_out": fit.held_out._asdict(),
    }


def _summary(all_day: Fit, by_hour: Fit, settings: Settings) -> Iterator[str]:
    yield f"Rides      {all_day.rides_used:,} used"
    for reason, count in all_day.dropped.items():
        yield f"Dropped    {count:,} {reason}"
    yield f"All day    {_error(all_day)}"
    yield from _variables(all_day, settings)
    if not by_hour.rush_hours:
        yield "By hour    the hours differ no more than they would by chance"
        return
    yield f"By hour    {_error(by_hour)}"
    yield from _variables(by_hour, settings)
    yield f"  COFLEET_RUSH_HOURS={by_hour.rush_hours}"
    if settings.timezone:
        yield f"  COFLEET_TIMEZONE={settings.timezone}"
    else:
        yield "These hours are on the file's own clock. Set COFLEET_TIMEZONE to its time zone."


def _error(fit: Fit) -> str:
    held_out = fit.held_out
    return (
        f"on rides held out, sigma is {held_out.sigma:g}, "
        f"and half are within {held_out.median_error_s:,} s. Use:"
    )


def _variables(fit: Fit, settings: Settings) -> Iterator[str]:
    yield f"  COFLEET_LEG_S={fit.leg_s}"
    yield f"  COFLEET_SPEED_KMH={fit.speed_kmh:g}"
    yield f"  COFLEET_DETOUR={settings.detour:g}"
    yield f"  COFLEET_TRAFFIC_SIGMA={fit.traffic_sigma:g}"
