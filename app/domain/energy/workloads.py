"""What a vehicle has to drive, and its chances to charge on the way."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from app.domain.energy.batteries import Battery
from app.domain.energy.chargers import Charger, Chargers
from app.domain.places import Place
from app.domain.times import DAY_S, MINUTE_S
from app.domain.travel import Leg, Travel

# Nobody drives to a charger for less.
SHORTEST_SESSION_S = 5 * MINUTE_S
# How long a vehicle may wait for a plug after its last duty.
_LAST_GAP_S = 30 * DAY_S
_GAPS_REMEMBERED = 100_000


class Duty(NamedTuple):
    """A period in which a vehicle cannot charge, and drives `km`: a ride or a rental."""

    # None if it starts wherever the vehicle is, as a withdrawal does.
    origin: Place | None
    destination: Place
    start: int
    end: int
    km: float
    # The vehicle should be at the origin this long before the start.
    buffer_s: int = 0


class Workload(NamedTuple):
    """One vehicle's duties in order, from where and when it is free with `kwh` in its battery.

    If `kwh` is None, the duties repeat for ever: the last one stands for the start of the next
    round, and the vehicle must reach it with as much as it began with.
    """

    vehicle_id: str
    cluster_id: str
    battery: Battery
    place: Place
    free_at: int
    kwh: float | None
    duties: Sequence[Duty]


class Detour(NamedTuple):
    """A way through a gap by a charger, at which the vehicle can stand from `start` to `end`."""

    charger: Charger
    there_km: float
    onward_km: float
    start: int
    end: int


class Gap(NamedTuple):
    """The time before a duty: the direct drive to it, and the detours that there is time for."""

    length_s: int
    direct_km: float
    detours: tuple[Detour, ...]


class ChargingMap:
    """The chargers and the roads to them.

    With `keeps_margins`, a vehicle leaves a charger early enough for traffic and for any buffer.
    """

    def __init__(self, travel: Travel, chargers: Chargers, keeps_margins: bool = True) -> None:
        self.travel, self.chargers, self._keeps_margins = travel, chargers, keeps_margins
        self._gaps: dict[tuple[str, Place, int, Duty], Gap] = {}

    def km(self, origin: Place, destination: Place) -> float:
        """Return the length of a drive."""
        return self.travel.distance_m(origin, destination) / 1000

    def nearest(self, cluster_id: str, place: Place) -> Place:
        """Return where the nearest charger is, or the place itself if the cluster has none."""
        places = [each.place for each in self.chargers.near(cluster_id, place)]
        if len(places) == 1:
            return places[0]
        return min(places, key=lambda each: self.km(place, each), default=place)

    def ending_at_a_charger(self, workload: Workload) -> Workload:
        """Return the workload with a last duty: to get to a charger, with no hurry."""
        place = workload.duties[-1].destination if workload.duties else workload.place
        return ending_at(workload, self.nearest(workload.cluster_id, place), in_the_end(workload))

    def gaps(self, workload: Workload) -> list[Gap]:
        """Return the gap before each duty."""
        if self.travel.is_remote:
            self.travel.prefetch(self._legs(workload))
        # A routing server's legs may be guesses, and its client has a cache of its own.
        if self.travel.is_remote or len(self._gaps) > _GAPS_REMEMBERED:
            self._gaps.clear()
        gaps, place, free_at = [], workload.place, workload.free_at
        for duty in workload.duties:
            key = workload.cluster_id, place, free_at, duty
            if (gap := self._gaps.get(key)) is None:
                gap = self._gaps[key] = self._gap(*key)
            gaps.append(gap)
            place, free_at = duty.destination, max(free_at, duty.end)
        return gaps

    def _legs(self, workload: Workload) -> Iterator[Leg]:
        place = workload.place
        for duty in workload.duties:
            goal = duty.origin or place
            yield place, goal
            for charger in self.chargers.near(workload.cluster_id, place, goal):
                yield from ((place, charger.place), (charger.place, goal))
            place = duty.destination

    def _gap(self, cluster_id: str, place: Place, free_at: int, duty: Duty) -> Gap:
        travel, detours = self.travel, []
        due = duty.start - (duty.buffer_s if self._keeps_margins else 0)
        goal = duty.origin or place
        for charger in self.chargers.near(cluster_id, place, goal) if due > free_at else ():
            onward = charger.place, duty.origin or charger.place
            onward_s = travel.drive_s(*onward)
            if self._keeps_margins:
                onward_s = travel.with_margin_s(onward_s, duty.buffer_s)
            start = travel.arrival(place, charger.place, free_at)
            end = travel.traffic.latest_departure(due, onward_s)
            if end - start >= (1 if place == charger.place else SHORTEST_SESSION_S):
                kms = self.km(place, charger.place), self.km(*onward)
                detours.append(Detour(charger, *kms, start, end))
        return Gap(duty.start - free_at, self.km(place, goal), tuple(detours))


def in_the_end(workload: Workload) -> int:
    """Return a time long after the workload's last duty."""
    return (workload.duties[-1].end if workload.duties else workload.free_at) + _LAST_GAP_S


def ending_at(workload: Workload, place: Place, at: int) -> Workload:
    """Return the workload with a last duty, of no length: to be at a place by a time."""
    return Workload(*workload[:-1], [*workload.duties, Duty(place, place, at, at, 0)])
