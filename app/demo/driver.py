"""One simulated vehicle's driving: it follows a list of tasks through noisy traffic."""

from collections.abc import Callable, Iterable, Iterator
from random import Random
from typing import NamedTuple

from app.demo.battery import SimulatedBattery
from app.domain.dispatch.tasks import Task
from app.domain.places import Place, great_circle_m
from app.domain.times import MINUTE_S


class Order(NamedTuple):
    """A task, as a vehicle reads it."""

    id: str
    kind: str
    place: Place
    leave_at: int
    at: int
    # For a `charge`.
    until: int = 0
    kw: float = 0

    @classmethod
    def of(cls, task: Task, leave_at: int) -> "Order":
        """Return the order for a task, for a vehicle that is simulated inside the service."""
        kw = task.session.kw if task.session else 0
        return cls(task.id, task.kind, task.place, leave_at, task.at, task.until, kw)

    @property
    def not_before(self) -> int:
        """The earliest time to do it. A renter hands the vehicle back with a minute to spare."""
        if self.kind in ("dropoff", "charge"):
            return self.until
        return self.at - MINUTE_S if self.kind == "return" else self.at


class Sighting(NamedTuple):
    """What a vehicle has to report."""

    at: int
    place: Place
    done: str | None = None
    broken_down: bool = False
    charge: float | None = None


class Roads(NamedTuple):
    """How long simulated drives take: the modelled time, times a lognormal factor of median 1."""

    # The modelled arrival, from an origin, a destination and a departure.
    arrival: Callable[[Place, Place, int], int]
    sigma: float
    seed: int
    boarding_s: int
    detour: float = 1.3

    def noisy_arrival(self, origin: Place, order: Order, leaves: int) -> int:
        """Return when a drive ends. A task has the same luck, whichever vehicle drives to it."""
        factor = Random(f"{self.seed} {order.place} {order.at}").lognormvariate(0, self.sigma)
        return leaves + round((self.arrival(origin, order.place, leaves) - leaves) * factor)


class _Drive(NamedTuple):
    order_id: str
    origin: Place
    destination: Place
    leaves: int
    arrives: int
    # The share of the battery that it takes.
    uses: float = 0

    def share_at(self, at: int) -> float:
        if at >= self.arrives:
            return 1
        return (at - self.leaves) / (self.arrives - self.leaves) if at > self.leaves else 0

    def place_at(self, at: int) -> Place:
        if at >= self.arrives:
            return self.destination
        share = self.share_at(at)
        (lat, lon), (to_lat, to_lon) = self.origin, self.destination
        east = (to_lon - lon + 180) % 360 - 180
        return Place(lat + (to_lat - lat) * share, (lon + east * share + 180) % 360 - 180)


class Driver:
    """Drives in straight lines to each task in turn, and waits for any that is not yet due."""

    def __init__(
        self,
        roads: Roads,
        place: Place,
        now: int,
        breaks_down_at: int | None = None,
        battery: SimulatedBattery | None = None,
    ) -> None:
        self.place, self.is_moving, self.battery = place, False, battery
        self._roads, self._breaks_down_at = roads, breaks_down_at
        self._now = self._free_at = now
        self._orders: list[Order] = []
        self._drive: _Drive | None = None
        self._last: Order | None = None
        self._done: set[str] = set()

    @property
    def charge(self) -> float | None:
        """The share of its battery that is left, if it has one."""
        return self.battery.charge if self.battery else None

    @property
    def detour(self) -> float:
        """How much longer its roads are than straight lines."""
        return self._roads.detour

    @property
    def wakes_at(self) -> int | None:
        """When it next has something to do, if ever."""
        times = [self._breaks_down_at] if self._breaks_down_at else []
        if self._drive:
            times.append(self._drive.arrives if self.is_moving else self._orders[0].not_before)
        elif self._orders:
            times.append(self._leaves_for(self._orders[0]))
        return min(times, default=None)

    def follow(self, orders: Iterable[Order]) -> None:
        """Take a new list of tasks. If another is now first, it turns from where it is."""
        listed = list(orders)
        # A task stays on the list until its report has arrived.
        self._done &= {each.id for each in listed}
        self._orders = [each for each in listed if each.id not in self._done]
        self._free_at = max(self._free_at, self._now)
        if self._drive and [self._drive.order_id] != [each.id for each in self._orders[:1]]:
            self._drive, self._last, self.is_moving = None, None, False

    def drive_until(self, now: int) -> Iterator[Sighting]:
        """Move on to this time, and yield each task done on the way, and any breakdown."""
        if self._breaks_down_at is not None and self._breaks_down_at <= now:
            at, self._breaks_down_at = max(self._breaks_down_at, self._now), None
            yield from self.drive_until(at)
            self.follow([])
            yield Sighting(at, self.place, broken_down=True, charge=self.charge)
        since, self._now = self._now, now
        while self._orders:
            order = self._orders[0]
            if self._drive is None:
                if (leaves := self._leaves_for(order)) > now:
                    return
                arrives = self._roads.noisy_arrival(self.place, order, leaves)
                km = great_circle_m(self.place, order.place) / 1000 * self._roads.detour
                luck = f"{self._roads.seed} {order.place} {order.at} energy"
                uses = self.battery.share_for(km, luck) if self.battery else 0
                self._drive = _Drive(order.id, self.place, order.place, leaves, arrives, uses)
                since = leaves - 1
            if self.battery and (flat_at := self._use(self.battery, self._drive, since, now)):
                self.place = self._drive.place_at(flat_at)
                self.follow([])
                yield Sighting(flat_at, self.place, broken_down=True, charge=0)
                self.battery.charge = 1  # Whoever tows it in also charges it.
                return
            self.place, self.is_moving = self._drive.place_at(now), now < self._drive.arrives
            done_at = max(self._drive.arrives, order.not_before)
            if done_at > now:
                return
            stay_s = self._roads.boarding_s if order.kind in ("pickup", "dropoff") else 0
            self._drive, self._last, self._free_at = None, self._orders.pop(0), done_at + stay_s
            self._done.add(order.id)
            yield Sighting(done_at, order.place, done=order.id, charge=self.charge)

    def _use(self, battery: SimulatedBattery, drive: _Drive, since: int, now: int) -> int | None:
        """Drain and fill the battery between two times. If it runs flat, return when."""
        used = drive.uses * (drive.share_at(now) - drive.share_at(since))
        if used > battery.charge:
            share = drive.share_at(since) + battery.charge / drive.uses
            return drive.leaves + int(share * (drive.arrives - drive.leaves))
        order = self._orders[0]
        battery.charge -= used
        battery.plug_in(order.kw, min(now, order.until) - max(since, drive.arrives, order.at))
        return None

    def _leaves_for(self, order: Order) -> int:
        drives_on = self._last is not None and order.leave_at <= self._last.at
        return self._free_at if drives_on else max(self._free_at, order.leave_at)
