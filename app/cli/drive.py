"""`cofleet drive`: run simulated vehicles against a running service."""

import asyncio
import signal
from contextlib import suppress
from typing import Annotated

import httpx
import typer

from app.cli import options
from app.cli.connections import DataDir
from app.demo.driver import Roads
from app.demo.fleet import SimulatedFleet, Simulation
from app.domain.errors import CofleetError
from app.domain.places import Place
from app.domain.travel import IMPOSSIBLE_S
from app.service.settings import ServiceSettings
from app.travel.choose import travel_for
from app.travel.straight import StraightLine


def drive(
    url: Annotated[str, typer.Option(help="Where the service is.")] = "http://127.0.0.1:8000",
    breakdowns: Annotated[
        float,
        typer.Option(min=0, max=1, metavar="SHARE", help="The share that break down in a day."),
    ] = 0,
    errands: Annotated[
        int, typer.Option(min=0, max=1000, help="Book rentals, to keep this many under way.")
    ] = 0,
    seed: Annotated[int, typer.Option(min=0, help="The same seed draws the same traffic.")] = 0,
    traffic_sigma: options.TrafficSigma = None,
    data_dir: DataDir = None,
    timezone: options.Timezone = None,
) -> None:
    """Drive simulated vehicles through noisy traffic, for a scheme that is being tried out.

    Their reports count as real ones. A vehicle that has a key of its own is left alone.
    """
    settings = ServiceSettings.load(
        traffic_sigma=traffic_sigma, data_dir=data_dir, timezone=timezone
    )
    simulation = Simulation(roads_for(settings, seed), breakdowns, errands)
    try:
        asyncio.run(_run(SimulatedFleet(url, _admin_token(settings), simulation)))
    except httpx.HTTPStatusError as error:
        status = f"{error.response.status_code} {error.response.reason_phrase}"
        raise CofleetError(f"{url} answered {status}: check --url and the admin token") from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise CofleetError(f"cannot reach {url}: {error}") from None


def roads_for(settings: ServiceSettings, seed: int) -> Roads:
    """Return roads with these settings' drive times, and straight lines where they have none."""
    travel = travel_for(settings)
    straight = StraightLine(settings.speed_kmh, settings.detour, travel.traffic)

    def arrival(origin: Place, destination: Place, leaves: int) -> int:
        is_known = travel.drive_s(origin, destination) < IMPOSSIBLE_S
        return (travel if is_known else straight).arrival(origin, destination, leaves)

    return Roads(arrival, settings.traffic_sigma, seed, settings.boarding_s, settings.detour)


def _admin_token(settings: ServiceSettings) -> str:
    if settings.admin_token:
        return settings.admin_token.get_secret_value()
    path = settings.data_dir / "admin-token"
    if not path.exists():
        raise CofleetError("set COFLEET_ADMIN_TOKEN, or give the --data-dir that `serve` uses")
    return path.read_text().strip()


async def _run(fleet: SimulatedFleet) -> None:
    running = asyncio.create_task(
        fleet.run(lambda count: typer.echo(f"Driving {count:,} vehicles. Ctrl-C stops them."))
    )
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, running.cancel)
    with suppress(asyncio.CancelledError):
        await running
