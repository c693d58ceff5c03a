"""Decides requests one at a time."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from app.allocation.windows import free_windows, with_booking
from app.domain.travel import Travel
from app.domain.windows import Booking, Request, Timetable


@dataclass(frozen=True)
class Policy:
    rule: Literal["eft", "least_driving"] = "eft"
    max_moves: int = 8
    notice_s: int = 0


class Placement(NamedTuple):
    vehicle_id: str
    start: int
    timetables: tuple[Timetable, ...]


class Refusal(NamedTuple):
    code: str
    reason: str


class Allocator:
    def __init__(self, travel: Travel, policy: Policy = Policy()) -> None:  # noqa: B008
        self._travel = travel
        self._policy = policy
        self._timetables: dict[str, Timetable] = {}

    def load(self, timetables: Iterable[Timetable]) -> None:
        self._timetables = {timetable.vehicle_id: timetable for timetable in timetables}

    def put(self, timetable: Timetable) -> None:
        self._timetables[timetable.vehicle_id] = timetable

    def remove(self, vehicle_id: str) -> None:
        self._timetables.pop(vehicle_id, None)

    def decide(
        self, request: Request, now: int, only: Collection[str] | None = None, moves: bool = True
    ) -> Placement | Refusal:
        travel, fits = self._travel, []
        for timetable in self._timetables.values():
            if timetable.seats < request.passengers or (
                only is not None and timetable.vehicle_id not in only
            ):
                continue
            for vehicle_id, origin, destination, free_from, due in free_windows(timetable):
                leaves = max(free_from, now)
                start = max(
                    travel.arrival(origin, request.origin, leaves), request.earliest_departure
                )
                end = start + request.duration_s
                if (
                    end <= request.latest_arrival
                    and travel.arrival(request.destination, destination, end) <= due
                    and travel.arrival(origin, destination, leaves) <= due
                ):
                    added_s = (
                        travel.drive_s(origin, request.origin)
                        + travel.drive_s(request.destination, destination)
                        - travel.drive_s(origin, destination)
                    )
                    first = start if self._policy.rule == "eft" else added_s
                    fits.append((first, added_s, start, vehicle_id))
        if not fits:
            return Refusal("none_free", "No vehicle is free for that long at that time.")
        *_, start, vehicle_id = min(fits)
        changed = with_booking(self._timetables[vehicle_id], Booking(request, start))
        return Placement(vehicle_id, start, (changed,))

    def nearest_starts(self, request: Request, now: int) -> list[int]:
        later = request._replace(
            earliest_departure=request.latest_arrival - request.duration_s + 1, latest_arrival=2**38
        )
        decision = self.decide(later, now)
        return [decision.start] if isinstance(decision, Placement) else []

    def order_batch(self, requests: Sequence[Request], now: int) -> list[int]:
        ends = [max(now, request.earliest_departure) + request.duration_s for request in requests]
        return sorted(range(len(requests)), key=ends.__getitem__)

    def improve(self, now: int, seed: int, steps: int) -> tuple[Timetable, ...]:
        return ()


def warm_up() -> None:
    """Compiles or loads the compiled code."""
