"""When one vehicle charges, given its duties and the plugs that others leave free.

It visits at most one charger between two duties. Within that limit the answer is exact: if any
sessions keep the battery above its reserve, some are found.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from app.domain.energy.chargers import Charger
from app.domain.energy.plugs import Interval, Plugs, Session, free_times
from app.domain.energy.workloads import SHORTEST_SESSION_S, ChargingMap, Workload
from app.domain.times import HOUR_S

_ROUNDING_KWH = 1e-9
# A gap this long is a rest, such as a night.
_REST_S = 5 * HOUR_S
# A session that is not needed must give this many times the energy of its detour, and also a share
# of the battery. A smaller share will do in a rest, or if the vehicle is at the charger already.
_GAIN_PER_DETOUR = 4
_WORTH_A_DRIVE, _WORTH_PLUGGING_IN = 0.1, 0.005
_there_kwh = attrgetter("there_kwh")


class Charging(NamedTuple):
    """A vehicle's sessions, and the energy that it has at the outset and as each duty starts."""

    sessions: tuple[Session, ...]
    first_kwh: float
    duty_kwh: tuple[float, ...]


class Shortfall(NamedTuple):
    """How much energy a vehicle lacks in all, though it charges whenever that helps."""

    kwh: float
    # The first duty that it cannot finish, and the last one before which its battery was full.
    duty: int
    full_before: int


class _Chance(NamedTuple):
    """A detour in terms of energy, with the times in which a plug is free."""

    charger: Charger
    there_kwh: float
    onward_kwh: float
    kw: float
    times: list[Interval]
    most_kwh: float
    # The least with which the vehicle may arrive there.
    floor_kwh: float


class Chances:
    """One vehicle's chances to charge, and what can be made of them."""

    def __init__(self, workload: Workload, roads: ChargingMap, plugs: Plugs) -> None:
        self._workload, battery = workload, workload.battery
        self._full_kwh, self._reserve_kwh = battery.kwh, battery.reserve_kwh
        self._gaps = roads.gaps(workload)
        self._direct = [gap.direct_km * battery.kwh_per_km for gap in self._gaps]
        self._used = [duty.km * battery.kwh_per_km for duty in workload.duties]
        self._chances = self._left_by(plugs)
        if self._chances and self._chances[0] and workload.kwh is not None:
            # The reserve is there so that a battery that is lower than planned reaches a charger.
            nearest, *others = sorted(self._chances[0], key=_there_kwh)
            self._chances[0] = [_Chance(*nearest[:-1], floor_kwh=0), *others]

    def _left_by(self, plugs: Plugs) -> list[list[_Chance]]:
        """Return each gap's chances, in the times that other vehicles leave a plug free."""
        battery = self._workload.battery
        per_km, vehicle_id = battery.kwh_per_km, self._workload.vehicle_id
        full_times: dict[str, list[Interval]] = {}
        by_gap: list[list[_Chance]] = []
        for gap in self._gaps:
            by_gap.append(chances := [])
            for charger, there_km, onward_km, start, end in gap.detours:
                if (full := full_times.get(charger.id)) is None:
                    full = full_times[charger.id] = plugs.full_times(charger, vehicle_id)
                times, free_s = [(start, end)], end - start
                # The last of the full times that begins before the end is the one to overlap.
                if full and (at := bisect_left(full, (end,))) and full[at - 1][1] > start:
                    if full[at - 1][0] <= start and full[at - 1][1] >= end:
                        continue
                    least_s = SHORTEST_SESSION_S if there_km else 1
                    times = [it for it in free_times(full, start, end) if it[1] - it[0] >= least_s]
                    free_s = sum([until - since for since, until in times])
                if free_s:
                    kw = min(charger.kw, battery.charge_kw)
                    drives, most_kwh = (there_km * per_km, onward_km * per_km), kw * free_s / HOUR_S
                    chances.append(
                        _Chance(charger, *drives, kw, times, most_kwh, self._reserve_kwh)
                    )
        return by_gap

    def charging(self, is_frugal: bool = False) -> Charging | None:
        """Choose sessions that keep the battery above its reserve, or return None if none do.

        The vehicle charges when it must, and also whenever that is worth the drive. If it
        `is_frugal`, it takes only what it needs until its next rest, to leave the plugs to others.
        """
        first_kwh, last_kwh = self._workload.kwh, self._reserve_kwh
        if first_kwh is None:
            first_kwh = last_kwh = (
                self._needs(last_kwh)[1] if is_frugal else self._at_best(self._full_kwh)[1]
            )
        needs, least_kwh = self._needs(last_kwh)
        if not least_kwh - _ROUNDING_KWH <= first_kwh <= self._full_kwh:
            return None
        wants = self._wants(needs) if is_frugal else [math.inf] * len(needs)
        kwh, sessions, duty_kwh = first_kwh, list[Session](), []
        for number, (need, want) in enumerate(zip(needs, wants, strict=True)):
            chance = self._choose(number, kwh, need, want) if self._chances[number] else None
            if chance:
                kwh -= chance.there_kwh
                for each in _sessions(chance, min(want + chance.onward_kwh, self._full_kwh) - kwh):
                    kwh = min(kwh + each.kwh, self._full_kwh)
                    sessions.append(each)
            kwh -= chance.onward_kwh if chance else self._direct[number]
            duty_kwh.append(kwh)
            kwh -= self._used[number]
        return Charging(tuple(sessions), first_kwh, tuple(duty_kwh))

    def shortfall(self) -> Shortfall | None:
        """Return what the vehicle lacks, or None if it can keep its duties."""
        if self._workload.kwh is not None:
            return self._at_best(self._workload.kwh)[0]
        first_kwh = self._at_best(self._full_kwh)[1]
        return self._at_best(first_kwh, last_kwh=first_kwh)[0]

    def spare_km(self, duty: int) -> float:
        """Return how much further the vehicle could drive in one duty, and still keep them all."""
        most_kwh = self._workload.kwh or 0
        for number in range(duty + 1):
            most_kwh = self._most_after(number, most_kwh)[0] - self._used[number]
        needed_kwh = self._needs(self._reserve_kwh)[0][duty] - self._used[duty]
        return (most_kwh - needed_kwh) / self._workload.battery.kwh_per_km

    def _after(self, chance: _Chance, kwh: float) -> float:
        """The most that the vehicle has at the end of a gap that it enters with `kwh`."""
        kwh -= chance.there_kwh
        if kwh < chance.floor_kwh - _ROUNDING_KWH:
            return -math.inf
        return min(kwh + chance.most_kwh, self._full_kwh) - chance.onward_kwh

    def _most_after(self, number: int, kwh: float) -> tuple[float, bool]:
        """The most that any way through a gap leaves, and whether that way fills the battery."""
        most, fills = kwh - self._direct[number], False
        for chance in self._chances[number]:
            if (after := self._after(chance, kwh)) > most:
                most, fills = after, after == self._full_kwh - chance.onward_kwh
        return most, fills

    def _at_best(self, kwh: float, last_kwh: float = 0) -> tuple[Shortfall | None, float]:
        """Charge whenever it helps. Return what is lacking even so, and what is left at the end."""
        lacking, first, full_before = 0.0, None, 0
        for number, used in enumerate(self._used):
            kwh, fills = self._most_after(number, kwh)
            kwh -= used
            full_before = number if fills else full_before
            least = max(self._reserve_kwh, last_kwh if number == len(self._used) - 1 else 0)
            if kwh < least - _ROUNDING_KWH:
                lacking, kwh = lacking + least - kwh, least
                first = first or (number, full_before)
        return Shortfall(lacking, *first) if first else None, kwh

    def _needs(self, last_kwh: float) -> tuple[list[float], float]:
        """Return the least energy that will do as each duty starts, and at the outset."""
        needs, least = [], last_kwh
        for number in reversed(range(len(self._used))):
            need = max(least, self._reserve_kwh) + self._used[number]
            needs.append(need)
            least = need + self._direct[number]
            for each in self._chances[number]:
                if need + each.onward_kwh <= self._full_kwh + _ROUNDING_KWH:
                    arriving = max(need + each.onward_kwh - each.most_kwh, each.floor_kwh)
                    least = min(least, arriving + each.there_kwh)
        return needs[::-1], least

    def _wants(self, needs: Sequence[float]) -> list[float]:
        """Return the energy, as each duty starts, that lasts until the next rest at a charger."""
        wants, want = [], self._reserve_kwh
        for number in reversed(range(len(needs))):
            wants.append(max(want + self._used[number], needs[number]))
            want = wants[-1] + self._direct[number]
            if self._gaps[number].length_s >= _REST_S and self._chances[number]:
                want = self._reserve_kwh + min(each.there_kwh for each in self._chances[number])
        return wants[::-1]

    def _choose(self, number: int, kwh: float, need: float, want: float) -> _Chance | None:
        """Return the charger to visit in a gap, or None to drive straight on."""
        direct = self._direct[number]
        if kwh - direct >= want:
            return None
        must, is_rest = kwh - direct < need - _ROUNDING_KWH, self._gaps[number].length_s >= _REST_S
        best, best_worth = None, -math.inf
        for each in self._chances[number]:
            after = self._after(each, kwh)
            detour, gain = each.there_kwh + each.onward_kwh - direct, after - (kwh - direct)
            share = _WORTH_A_DRIVE if each.there_kwh and not is_rest else _WORTH_PLUGGING_IN
            worth = gain - _GAIN_PER_DETOUR * max(detour, 0) - share * self._full_kwh
            if after >= need - 2 * _ROUNDING_KWH and (must or worth >= 0) and worth > best_worth:
                best, best_worth = each, worth
        return best


def _sessions(chance: _Chance, kwh: float) -> Iterator[Session]:
    """Yield the earliest sessions that give this energy, or as much of it as there is time for."""
    left_s = max(math.ceil(kwh / chance.kw * HOUR_S), 1)
    for start, end in chance.times:
        yield Session(
            chance.charger.id, chance.charger.place, start, min(end, start + left_s), chance.kw
        )
        left_s -= end - start
        if left_s <= 0:
            return
