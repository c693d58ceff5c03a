"""The one queue of what needs another try: rides and rentals at risk, and requests that wait."""

from collections.abc import Iterator, Mapping
from typing import Literal

from app.domain.commitments import Commitment
from app.domain.times import DAY_S
from app.domain.vehicles import RECOVERY_S, Vehicle, VehicleState
from app.schedule.fleet import Fleet

Span = tuple[int, int]
# A vehicle that has commitments at risk, or a request on the waiting list.
Kind = Literal["vehicle", "request"]


class Backlog:
    """Says what is worth trying again: what is new, and what needs time that has been freed.

    It follows from what is stored, so a process that starts afresh simply tries everything once.
    """

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._seen: dict[str, Vehicle] = {}
        self._needs: dict[Kind, dict[str, list[Span]]] = {"vehicle": {}, "request": {}}
        self._ready: dict[Kind, set[str]] = {"vehicle": set(), "request": set()}
        self._put_back: list[tuple[Kind, str]] = []

    def troubled_vehicle_ids(self) -> list[str]:
        """Return the ids of the vehicles that have any commitment at risk."""
        self.follow_fleet()
        return sorted(self._needs["vehicle"])

    def set_requests(self, windows: Mapping[str, Span]) -> None:
        """Say which requests are waiting, each with its time window."""
        self._ready["request"] |= windows.keys() - self._needs["request"].keys()
        self._needs["request"] = {key: [window] for key, window in windows.items()}

    def take(self, kind: Kind, now: int) -> list[str]:
        """Return the ids that are worth a try now. They are not returned again until they are."""
        self.follow_fleet()
        while self._put_back:
            whose, key = self._put_back.pop()
            self._ready[whose].add(key)
        needs, ready, self._ready[kind] = self._needs[kind], self._ready[kind], set()
        return sorted(it for it in ready if any(end > now for _, end in needs.get(it, ())))

    def put_back(self, kind: Kind, key: str) -> None:
        """Have something tried again in any case. This alone may be called from any thread."""
        self._put_back.append((kind, key))

    def follow_fleet(self) -> None:
        """Take in what has changed. Call it before each try, so that later changes count."""
        freed: list[Span] = []
        needs = self._needs["vehicle"]
        while self._fleet.unseen_ids:
            key = self._fleet.unseen_ids.pop()
            old, new, needed = self._seen.pop(key, None), self._fleet.get(key), needs.pop(key, [])
            if new is None:
                continue
            self._seen[key] = new
            freed += _freed(old, new) if old is not new else ()
            if spans := [_needed(each) for each in new.fixed if not each.will_be_driven]:
                needs[key] = spans
                if not set(spans) <= set(needed):
                    self._ready["vehicle"].add(key)
        freed = _merged(freed)
        for kind, waiting in self._needs.items() if freed else ():
            self._ready[kind].update(
                key
                for key, spans in waiting.items()
                if any(start < to and since < end for start, end in spans for since, to in freed)
            )


def _needed(commitment: Commitment) -> Span:
    request = commitment.request
    if request and request.flexible:
        return request.earliest_departure, request.latest_arrival
    return commitment.start, commitment.end


def _freed(old: Vehicle | None, new: Vehicle) -> Iterator[Span]:
    """Yield periods that include all the time in which the vehicle can now do more."""
    state = new.state
    if (
        old is None
        or _apart_from_time(state) != _apart_from_time(old.state)
        or _can_charge_anew(old, new)
    ):
        yield 0, max(state.horizon, 1)
        return
    if state.horizon > old.state.horizon:
        yield old.state.horizon - DAY_S, state.horizon
    was, kept = old.commitments(), new.commitments()
    driven = [each for each in kept if each.will_be_driven]
    # It is now somewhere else before and after what came or went, so the whole gap counts.
    gone = {each for each in set(was).difference(kept) if each.end >= state.since}
    for each in gone | set(kept).difference(was):
        opens = max((it.end for it in driven if it.end <= each.start), default=0)
        closes = min((it.start for it in driven if it.start >= each.end), default=state.horizon)
        yield opens, max(closes, each.end + RECOVERY_S)
        if new.energy and each in gone and each.kind != "reposition":
            # The charge that it would have used is free until about the next night.
            yield each.start - DAY_S // 2, each.end + DAY_S // 2


def _can_charge_anew(old: Vehicle, new: Vehicle) -> bool:
    """Say whether a vehicle has another battery, or uses a charger that it did not."""
    if not (old.energy and new.energy):
        return old.energy != new.energy
    had, has = ({it.charger_id for it in each.sessions} for each in (old.energy, new.energy))
    return old.energy.battery != new.energy.battery or not has <= had


def _apart_from_time(state: VehicleState) -> VehicleState:
    return state._replace(place=state.base, since=0, horizon=0, label=None)


def _merged(spans: list[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            start, end = merged[-1][0], max(merged.pop()[1], end)
        merged.append((start, end))
    return merged
