"""Running a simulated vehicle for each vehicle of a scheme, in real time."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from random import Random
from typing import Any, NamedTuple

import httpx

from app.demo.battery import SimulatedBattery
from app.demo.driver import Driver, Roads
from app.demo.vehicle import Cadence, SimulatedVehicle, place_of, seconds_of
from app.domain.places import Place
from app.domain.times import DAY_S, MINUTE_S, to_iso

# The label of the keys that it issues, by which it knows them from real vehicles' keys.
_LABEL = "simulated fleet"
_LOOK_EVERY_S = 30
_RETRY_S = 5
_LONGEST_WAIT_S = 60
# An errand is booked for this many times its drive, and waits this long at most for a vehicle.
_ERRAND_FACTOR = 1.5
_ERRAND_WAIT_S = 10 * MINUTE_S


class Simulation(NamedTuple):
    """How a simulated fleet behaves."""

    roads: Roads
    # The chance that a vehicle breaks down in its first 24 hours.
    breakdown_share: float = 0
    # How many rentals of its own it keeps under way.
    errands: int = 0
    cadence: Cadence = Cadence()


class SimulatedFleet:
    """Keeps a simulated vehicle running for each vehicle that has no key of its own.

    The admin's key is used only to find the vehicles, to issue their keys, and to book errands.
    """

    def __init__(self, url: str, admin_key: str, simulation: Simulation) -> None:
        self._url, self._simulation = url, simulation
        # Shared, since each client would otherwise load the certificates again.
        self._tls = httpx.create_ssl_context()
        self._admin = self._client({"Authorization": f"Bearer {admin_key}"})
        self._running: dict[str, asyncio.Task[None]] = {}
        self._key_ids: list[str] = []
        # As the schedule last had them, by vehicle.
        self._batteries: dict[str, SimulatedBattery] = {}
        self._clock_offset_s = 0.0
        self._errands_end_at: list[int] = []
        self._rng = Random(simulation.roads.seed)

    async def run(self, on_start: Callable[[int], object]) -> None:
        """Drive until cancelled, and then revoke the keys. `on_start` gets the fleet's size."""
        try:
            now = seconds_of((await self._get("/v1/me"))["now"])
            self._clock_offset_s = now - time.time()
            await self._look_around()
            on_start(len(self._running))
            while True:
                await asyncio.sleep(_LOOK_EVERY_S)
                with suppress(httpx.HTTPError):
                    await self._look_around()
        finally:
            for task in self._running.values():
                task.cancel()
            await asyncio.gather(*self._running.values(), return_exceptions=True)
            with suppress(httpx.HTTPError):
                for key_id in self._key_ids:
                    await self._admin.delete(f"/v1/admin/keys/{key_id}")
            await self._admin.aclose()

    def _now(self) -> int:
        return int(time.time() + self._clock_offset_s)

    def _client(self, headers: dict[str, str] | None = None) -> httpx.AsyncClient:
        return httpx.AsyncClient(
            base_url=self._url,
            headers=headers,
            timeout=_LONGEST_WAIT_S + 15,
            verify=self._tls,
            trust_env=False,
        )

    async def _get(self, path: str, **query: Any) -> Any:
        return (await self._admin.get(path, params=query)).raise_for_status().json()

    async def _look_around(self) -> None:
        places = await self._places()
        await self._add_new_vehicles(places)
        await self._book_errands(sorted(set(places.values())))

    async def _book_errands(self, places: list[Place]) -> None:
        """Book rentals from now, between places where vehicles stand. Any may be refused."""
        now = self._now()
        self._errands_end_at = [each for each in self._errands_end_at if each > now]
        for _ in range(self._simulation.errands - len(self._errands_end_at) if places[1:] else 0):
            origin, destination = self._rng.sample(places, 2)
            drive_s = self._simulation.roads.arrival(origin, destination, now) - now
            duration_s = round(_ERRAND_FACTOR * drive_s) + 2 * MINUTE_S
            body = {
                "origin": origin._asdict(),
                "destination": destination._asdict(),
                "earliest_departure": to_iso(now),
                "latest_arrival": to_iso(now + duration_s + _ERRAND_WAIT_S),
                "duration_s": duration_s,
            }
            if (response := await self._admin.post("/v1/rentals", json=body)).is_success:
                self._errands_end_at.append(seconds_of(response.json()["end"]))

    async def _add_new_vehicles(self, places: dict[str, Place]) -> None:
        for task in self._running.values():
            if task.done():
                task.result()  # Raises whatever ended it.
        keys = [each async for each in self._vehicle_keys()]
        real = {each["vehicle_id"] for each in keys if each["label"] != _LABEL}
        for vehicle_id in real & self._running.keys():
            self._running.pop(vehicle_id).cancel()
        for vehicle_id, place in places.items():
            if vehicle_id not in real and vehicle_id not in self._running:
                body = {"role": "vehicle", "vehicle_id": vehicle_id, "label": _LABEL}
                response = await self._admin.post("/v1/admin/keys", json=body)
                issued = response.raise_for_status().json()
                self._key_ids.append(issued["id"])
                driving = self._drive(vehicle_id, issued["key"], place)
                self._running[vehicle_id] = asyncio.create_task(driving)

    async def _vehicle_keys(self) -> AsyncIterator[Any]:
        after: str | None = ""
        while after is not None:
            page = await self._get("/v1/admin/keys", after=after, limit=1000)
            for each in page["keys"]:
                if each["role"] == "vehicle" and not each["revoked_at"]:
                    yield each
            after = page["next"]

    async def _places(self) -> dict[str, Place]:
        """Return where the schedule has each vehicle: at its last stop, or else at its base.

        It also notes their batteries.
        """
        now, places = self._now(), {}
        period = {"since": to_iso(now - DAY_S), "until": to_iso(now + MINUTE_S)}
        for cluster in (await self._get("/v1/admin/schedule", **period))["clusters"]:
            for vehicle in (each for each in cluster["vehicles"] if not each["retired"]):
                visits = [(seconds_of(each["at"]), place_of(each)) for each in vehicle["stops"]]
                for each in vehicle["rentals"]:
                    visits.append((seconds_of(each["start"]), place_of(each["origin"])))
                    visits.append((seconds_of(each["end"]), place_of(each["destination"])))
                for each in vehicle.get("charging", ()):
                    visits.append((seconds_of(each["start"]), place_of(each)))
                if battery := vehicle.get("battery"):
                    figures = (battery[name] for name in ("battery_kwh", "kwh_per_km", "charge"))
                    self._batteries[vehicle["id"]] = SimulatedBattery(*figures)
                past = (each for each in visits if each[0] <= now)
                places[vehicle["id"]] = max(past, default=(0, place_of(cluster["base"])))[1]
        return places

    async def _drive(self, vehicle_id: str, key: str, place: Place) -> None:
        """Drive one vehicle, until its key is refused. It outlasts any other failure."""
        roads, breakdown_share, _, cadence = self._simulation
        rng, now = Random(f"{roads.seed} {vehicle_id}"), self._now()
        breaks_down_at = now + rng.randrange(DAY_S) if rng.random() < breakdown_share else None
        driver = Driver(roads, place, now, breaks_down_at, self._batteries.get(vehicle_id))
        async with self._client() as http:
            vehicle = SimulatedVehicle(http, vehicle_id, key, driver, cadence)
            # So that the vehicles do not all report in the same instant.
            await asyncio.sleep(rng.uniform(0, cadence.moving_s))
            while True:
                try:
                    await self._take_a_turn(vehicle)
                except httpx.HTTPError as error:
                    response = getattr(error, "response", None)
                    if response is not None and response.status_code == httpx.codes.UNAUTHORIZED:
                        return
                    await asyncio.sleep(_RETRY_S)

    async def _take_a_turn(self, vehicle: SimulatedVehicle) -> None:
        """A moving vehicle hears of changes through its reports. One that stands waits for them."""
        if vehicle.version is None:
            await vehicle.read_tasks()
        vehicle.drive_until(self._now())
        await vehicle.send_reports()
        next_at = min(vehicle.reports_at, vehicle.driver.wakes_at or vehicle.reports_at)
        wait_s = min(max(next_at - self._now(), 1), _LONGEST_WAIT_S)
        if vehicle.driver.is_moving:
            await asyncio.sleep(wait_s)
        else:
            await vehicle.read_tasks(wait_s)
