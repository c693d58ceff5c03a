"""`cofleet allocate`: give a file of requests to a file of free windows, with no server."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from datetime import tzinfo
from pathlib import Path
from typing import Annotated, Any

import typer

from app.allocation.allocator import warm_up
from app.allocation.batch import longest_path, methods
from app.allocation.batch.bound import Bound
from app.allocation.batch.methods import Allocation, Method
from app.cli import options
from app.cli.planning import settings_from
from app.cli.reading import read_options, reading_flags, show_reading
from app.cli.vehicles import read_register
from app.domain.checks.allocation import check_allocation
from app.domain.errors import CofleetError, Fault, InputError
from app.domain.times import DAY_S, to_iso
from app.files.export.atomic import prepare_file, write_json
from app.files.inputs import ReadOptions, middle_of, read_requests, read_windows
from app.files.source import printable
from app.travel.choose import travel_for

_REASONS_SHOWN = 5
_NO_BATTERIES = "note: batteries and distances are ignored: a vehicle may lack the charge for these"


@reading_flags(trips=False)
def allocate(
    windows: Annotated[Path, typer.Argument(help="When and where each vehicle is free.")],
    requests: Annotated[Path, typer.Argument(help="The requests, in order of arrival.")],
    method: Annotated[
        Method,
        typer.Option(
            help="online, moves and flexible take one request at a time; the others, all at once."
        ),
    ] = "eft",
    out: Annotated[Path, typer.Option(help="Where to write the result.")] = Path("result.json"),
    seconds: Annotated[
        int, typer.Option(min=1, max=DAY_S, help="How long best and exact may search.")
    ] = methods.SEARCH_S,
    vehicles: Annotated[
        Path | None, typer.Option(help="Vehicles that have seats or features of their own.")
    ] = None,
    rentals_on_time: Annotated[
        float,
        typer.Option(
            min=0,
            max=0.9999,
            help="Keep a margin before each rental, so that this share starts within 5 minutes.",
        ),
    ] = 0,
    traffic_sigma: options.TrafficSigma = None,
    timezone: options.Timezone = None,
    seats: options.Seats = None,
    speed_kmh: options.SpeedKmh = None,
    detour: options.Detour = None,
    leg_s: options.LegS = None,
    osrm_url: options.OsrmUrl = None,
    matrix_file: options.MatrixFile = None,
    rush_hours: options.RushHours = None,
    *,
    reading: ReadOptions,
) -> None:
    """Serve as many rental requests as possible from the vehicles' free windows."""
    settings = settings_from(locals())
    if math.isnan(rentals_on_time):
        raise InputError([Fault("must be a number", field="--rentals-on-time")])
    travel, reading = travel_for(settings, reading), read_options(reading, settings)
    free = read_windows(windows, reading)
    asked = read_requests(requests, reading, travel, middle_of(w.origin for w in free.items))
    show_reading(free, asked)
    register = read_register(vehicles, reading, settings.seats) if vehicles else {}
    fleet = [vehicle for own in register.values() for vehicle in own]
    if (
        settings.battery_kwh
        or any(each.battery.battery_kwh for each in fleet)
        or any(each.distance_km is not None for each in asked.items)
    ):
        typer.echo(_NO_BATTERIES, err=True)
    prepare_file(out, inputs=(windows, requests, vehicles, settings.matrix_file))
    if method in ("best", "exact"):
        # Compiling is no part of the time allowed.
        warm_up()
    if method == "exact":
        longest_path.warm_up()
    result = methods.allocate(
        free.items,
        asked.items,
        travel,
        method,
        seats=settings.seats,
        vehicles=fleet,
        seconds=seconds,
        clock=time.monotonic,
        rentals_on_time=rentals_on_time,
    )
    violations = check_allocation(
        free.items, asked.items, result.assignments, travel, settings.seats, fleet
    )
    if violations:
        raise CofleetError(printable(f"the result failed its check: {violations[0]}"))
    write_json(out, _result_json(result, asked.zone))
    for line in (*_summary(result), f"Wrote {out}"):
        typer.echo(printable(line))


def _result_json(result: Allocation, zone: tzinfo | None) -> dict[str, Any]:
    assignments = [
        each._asdict() | {"start": to_iso(each.start, zone), "end": to_iso(each.end, zone)}
        for each in result.assignments
    ]
    written = {"assignments": assignments, "refused": [each._asdict() for each in result.refused]}
    return written if result.bound is None else {**written, "bound": result.bound.most}


def _summary(result: Allocation) -> Iterator[str]:
    served = len(result.assignments)
    yield f"Served   {served:,} of {served + len(result.refused):,} requests"
    if result.bound is not None:
        yield from _about_bound(result.bound, served)
    reasons = Counter(each.reason for each in result.refused)
    for reason, count in reasons.most_common(_REASONS_SHOWN):
        yield f"Refused  {count:,}: {reason}"


def _about_bound(bound: Bound, served: int) -> Iterator[str]:
    if bound.most == served:
        yield f"Bound    {bound.most:,}: this is proven to be the most"
        return
    yield f"Bound    {bound.most:,}: no more can be served, but {served:,} is not proven the most"
    if bound.weak_because:
        yield f"         {bound.weak_because}, so the bound is weak."
