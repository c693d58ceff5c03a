"""One simulated vehicle's driving: it follows a list of tasks through noisy traffic."""

from collections.abc import Callable, Iterable, Iterator
from random import Random
from typing import NamedTuple

from app.domain.places import Place
from app.domain.times import MINUTE_S


class Order(NamedTuple):
    """A task, as a vehicle reads it."""

    id: str
    kind: str
    place: Place
    leave_at: int
    at: int

    @property
    def not_before(self) -> int:
        """The earliest time to do it. A renter hands the vehicle back with a minute to spare."""
        if self.kind == "dropoff":
            return 0
        return self.at - MINUTE_S if self.kind == "return" else self.at


class Sighting(NamedTuple):
    """What a vehicle has to report."""

    at: int
    place: Place
    done: str | None = None
    broken_down: bool = False


class Roads(NamedTuple):
    """How long simulated drives take: the modelled time, times a lognormal factor of median 1."""

    # The modelled arrival, from an origin, a destination and a departure.
    arrival: Callable[[Place, Place, int], int]
    sigma: float
    seed: int
    boarding_s: int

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

    def place_at(self, at: int) -> Place:
        if at >= self.arrives:
            return self.destination
        share = (at - self.leaves) / (self.arrives - self.leaves)
        (lat, lon), (to_lat, to_lon) = self.origin, self.destination
        east = (to_lon - lon + 180) % 360 - 180
        return Place(lat + (to_lat - lat) * share, (lon + east * share + 180) % 360 - 180)


class Driver:
    """Drives in straight lines to each task in turn, and waits for any that is not yet due."""

    def __init__(
        self, roads: Roads, place: Place, now: int, breaks_down_at: int | None = None
    ) -> None:
        self.place, self.is_moving = place, False
        self._roads, self._breaks_down_at = roads, breaks_down_at
        self._now = self._free_at = now
        self._orders: list[Order] = []
        self._drive: _Drive | None = None
        self._last: Order | None = None
        self._done: set[str] = set()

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
            yield Sighting(at, self.place, broken_down=True)
        self._now = now
        while self._orders:
            order = self._orders[0]
            if self._drive is None:
                if (leaves := self._leaves_for(order)) > now:
                    return
                arrives = self._roads.noisy_arrival(self.place, order, leaves)
                self._drive = _Drive(order.id, self.place, order.place, leaves, arrives)
            self.place, self.is_moving = self._drive.place_at(now), now < self._drive.arrives
            done_at = max(self._drive.arrives, order.not_before)
            if done_at > now:
                return
            stay_s = self._roads.boarding_s if order.kind in ("pickup", "dropoff") else 0
            self._drive, self._last, self._free_at = None, self._orders.pop(0), done_at + stay_s
            self._done.add(order.id)
            yield Sighting(done_at, order.place, done=order.id)

    def _leaves_for(self, order: Order) -> int:
        drives_on = self._last is not None and order.leave_at <= self._last.at
        return self._free_at if drives_on else max(self._free_at, order.leave_at)
