"""A simulated vehicle, which knows of the service only its own key and two endpoints."""

from collections import deque
from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple
from urllib.parse import quote

import httpx

from app.demo.driver import Driver, Order, Sighting
from app.domain.places import Place, great_circle_m
from app.domain.times import to_iso


class Cadence(NamedTuple):
    """How many seconds a vehicle lets pass between reports."""

    moving_s: int = 5
    standing_s: int = 60


class SimulatedVehicle:
    """Reads its tasks, drives them, and reports. A report that fails is sent again later."""

    def __init__(
        self, http: httpx.AsyncClient, vehicle_id: str, key: str, driver: Driver, cadence: Cadence
    ) -> None:
        self.driver = driver
        self.version: int | None = None
        self._http, self._cadence = http, cadence
        self._path = f"/v1/vehicles/{quote(vehicle_id, safe='')}"
        self._headers = {"Authorization": f"Bearer {key}"}
        self._unsent: deque[Sighting] = deque()
        self._reported_at = 0
        self._odometer_km, self._read_at = 0.0, driver.place

    @property
    def reports_at(self) -> int:
        """When its next report of its position is due."""
        cadence = self._cadence
        return self._reported_at + (
            cadence.moving_s if self.driver.is_moving else cadence.standing_s
        )

    async def read_tasks(self, wait_s: float = 0) -> None:
        """Fetch its tasks, after waiting up to `wait_s` for them to change."""
        waits = wait_s > 0 and self.version is not None
        query = {"after": self.version, "wait_s": wait_s} if waits else {}
        response = await self._http.get(f"{self._path}/tasks", params=query, headers=self._headers)
        listed = response.raise_for_status().json()
        self.version = listed["version"]
        self.driver.follow(map(_order, listed["tasks"]))

    def drive_until(self, now: int) -> None:
        """Drive on to this time, and note what there is to report."""
        new = list(self.driver.drive_until(now))
        if not new and not self._unsent and now >= self.reports_at:
            new.append(Sighting(now, self.driver.place, charge=self.driver.charge))
        if new:
            self._reported_at = now
        self._unsent += new

    async def send_reports(self) -> None:
        """Send what there is to report, and fetch its tasks if they have changed."""
        version = self.version
        while self._unsent:
            at, place, done, broken_down, charge = self._unsent[0]
            body = {"at": to_iso(at), **place._asdict(), "done": done, "broken_down": broken_down}
            self._odometer_km += great_circle_m(self._read_at, place) / 1000 * self.driver.detour
            self._read_at = place
            body |= {"charge": charge, "odometer_km": self._odometer_km}
            path = f"{self._path}/reports"
            response = await self._http.post(path, json=body, headers=self._headers)
            # The service would refuse the same report again.
            if response.status_code != httpx.codes.UNPROCESSABLE_ENTITY:
                version = response.raise_for_status().json()["version"]
            self._unsent.popleft()
        if version != self.version:
            await self.read_tasks()


def seconds_of(iso: str) -> int:
    """Convert one of the API's times to Unix seconds."""
    return int(datetime.fromisoformat(iso).timestamp())


def place_of(point: Mapping[str, Any]) -> Place:
    """Convert one of the API's places."""
    return Place(point["lat"], point["lon"])


def _order(task: Mapping[str, Any]) -> Order:
    times = seconds_of(task["leave_at"]), seconds_of(task["at"])
    charging = (seconds_of(task["until"]), task["kw"]) if task["kind"] == "charge" else (0, 0)
    return Order(task["id"], task["kind"], place_of(task), *times, *charging)
