"""Charging sessions, and the time that they leave free at each charger."""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from app.domain.energy.chargers import Charger
from app.domain.places import Place
from app.domain.times import HOUR_S

Interval = tuple[int, int]


class Session(NamedTuple):
    """A period in which a vehicle stands at a charger, and draws `kw` until it is full."""

    charger_id: str
    place: Place
    start: int
    end: int
    kw: float

    @property
    def kwh(self) -> float:
        """The most energy that it gives."""
        return self.kw * (self.end - self.start) / HOUR_S


class Plugs:
    """Which vehicles have which sessions. With a `period_s`, every session comes round again."""

    def __init__(self, period_s: int | None = None) -> None:
        self._period_s = period_s
        self._sessions: dict[str, Sequence[Session]] = {}
        self._users: dict[str, set[str]] = {}
        # By charger: the results of `full_times` since its sessions last changed.
        self._full: dict[str, dict[tuple[str, int], list[Interval]]] = {}

    def put(self, vehicle_id: str, sessions: Sequence[Session]) -> None:
        """Replace a vehicle's sessions."""
        if sessions == self.of(vehicle_id):
            return
        for each in self._sessions.pop(vehicle_id, ()):
            self._users[each.charger_id].discard(vehicle_id)
            self._full.pop(each.charger_id, None)
        if sessions:
            self._sessions[vehicle_id] = sessions
        for each in sessions:
            self._users.setdefault(each.charger_id, set()).add(vehicle_id)
            self._full.pop(each.charger_id, None)

    def of(self, vehicle_id: str) -> Sequence[Session]:
        """Return a vehicle's sessions."""
        return self._sessions.get(vehicle_id, ())

    def users(self, charger_id: str) -> Collection[str]:
        """Return the vehicles that have a session at a charger."""
        return self._users.get(charger_id, ())

    def is_free(self, charger: Charger, vehicle_id: str, session: Session) -> bool:
        """Say whether other vehicles leave a plug free for the whole of a session."""
        whole = session.start, session.end
        return free_times(self.full_times(charger, vehicle_id), *whole) == [whole]

    def full_times(self, charger: Charger, vehicle_id: str) -> list[Interval]:
        """Return, in order, the times in which other vehicles take every plug of a charger."""
        users = self.users(charger.id)
        if len(users) - (vehicle_id in users) < charger.plugs:
            return []
        known = self._full.setdefault(charger.id, {})
        key = vehicle_id if vehicle_id in users else "", charger.plugs
        if key not in known:
            known[key] = self._full_with([it for it in users if it != vehicle_id], charger)
        return known[key]

    def _full_with(self, others: Iterable[str], charger: Charger) -> list[Interval]:
        shifts = (-self._period_s, 0, self._period_s) if self._period_s else (0,)
        taken = (
            (each.start + shift, each.end + shift)
            for other in others
            for each in self._sessions[other]
            if each.charger_id == charger.id
            for shift in shifts
        )
        return _times_with(charger.plugs, taken)


def _times_with(count: int, intervals: Iterable[Interval]) -> list[Interval]:
    """Return the times that lie in at least `count` of the intervals."""
    steps = sorted(step for start, end in intervals for step in ((start, 1), (end, -1)))
    found: list[Interval] = []
    level = since = 0
    for at, step in steps:
        level += step
        if step > 0 and level == count:
            since = found.pop()[0] if found and found[-1][1] == at else at
        elif step < 0 and level == count - 1:
            found.append((since, at))
    return found


def free_times(full: Sequence[Interval], start: int, end: int) -> list[Interval]:
    """Return what the `full` times leave of the time from `start` to `end`."""
    free = []
    for number in range(max(bisect_right(full, (start, start)) - 1, 0), len(full)):
        taken_from, taken_until = full[number]
        if taken_from >= end:
            break
        if taken_from > start:
            free.append((start, taken_from))
        start = max(start, taken_until)
    return [*free, (start, end)] if start < end else free


def peak_kw(sessions: Iterable[Session]) -> float:
    """Return the most power that the sessions draw at once."""
    steps = sorted(step for it in sessions for step in ((it.start, it.kw), (it.end, -it.kw)))
    peak = level = 0.0
    for _, step in steps:
        level += step
        peak = max(peak, level)
    return peak
