"""Giving changed vehicles their charging sessions, and saying when there are none that will do.

Sessions are no commitments, so they never stand in a booking's way. They are chosen again whenever
a vehicle changes. Only once it has set off for one does its visit to the charger become a
commitment, so that the rest of the schedule knows where it is.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from app.domain.charge_levels import Duties, charge_after, duties_of, kwh_after
from app.domain.commitments import Commitment
from app.domain.energy.batteries import BatteryRules
from app.domain.energy.charging import Chances, Shortfall
from app.domain.energy.plugs import Plugs, Session
from app.domain.energy.sharing import share_plugs
from app.domain.energy.state import EnergyState
from app.domain.energy.workloads import ChargingMap, Workload
from app.domain.refit import last_fixed, split_settled
from app.domain.times import HOUR_S
from app.domain.travel import IMPOSSIBLE_S, Travel
from app.domain.vehicles import RECOVERY_S, Vehicle, visit_for
from app.schedule.fleet import Fleet

# At most this many other vehicles give way at the plugs for one change.
_MOST_NEIGHBOURS = 5
# They are asked this often while a vehicle gives work up, as placing that work asks them again.
_MOST_ASKS = 3
# No vehicle has set off for a session that starts later than this.
_LONGEST_APPROACH_S = 6 * HOUR_S


class _Ahead(NamedTuple):
    """A vehicle with its sessions so far, and what it has yet to drive."""

    vehicle: Vehicle
    energy: EnergyState
    workload: Workload
    commitments: list[Commitment]
    # Whether it can still make the visit to a charger that it has set off for.
    keeps_its_visit: bool


@dataclass
class Batteries:
    """Works out charging for changes to a fleet at one moment. It changes nothing itself."""

    fleet: Fleet
    now: int
    travel: Travel
    rules: BatteryRules

    def __post_init__(self) -> None:
        self._neighbours_seen: dict[tuple[str, ChargingMap], tuple[Vehicle, _Ahead | None]] = {}

    def is_electric(self, vehicle: Vehicle) -> bool:
        """Say whether a vehicle has a battery."""
        return bool(vehicle.state.spec.battery.battery_kwh or self.rules.battery_kwh)

    def is_past(self, flagged: Commitment) -> bool:
        """Say whether it is too late to send a vehicle to it, so that its energy is settled."""
        return flagged.start + RECOVERY_S < self.now

    def promised(
        self, vehicles: Sequence[Vehicle], until: int | None = None
    ) -> list[Vehicle] | None:
        """Return changed vehicles with sessions that leave margins for traffic, or else None.

        Vehicles that give way at the plugs are returned too. What starts before `until`, by default
        now, is taken as driven.
        """
        electric, others = [], []
        for each in vehicles:
            if not self.is_electric(each):
                others.append(each._replace(energy=None) if each.energy else each)
            elif (ahead := self._ahead(each, until)).keeps_its_visit:
                electric.append(ahead)
            else:
                return None
        charged = self._charged(electric, keeps_margins=True) if electric else []
        return None if charged is None else [*charged, *others]

    def at_best(self, vehicle: Vehicle, on_shortfall: Callable[[str], None]) -> list[Vehicle]:
        """Return a changed vehicle with its best possible sessions, and any that give way.

        If those are not enough for all its commitments, `on_shortfall` is told its id.
        """
        if not self.is_electric(vehicle):
            return [vehicle._replace(energy=None) if vehicle.energy else vehicle]
        ahead = self._ahead(vehicle)
        if found := self._charged([ahead], True) or self._charged([ahead], False):
            return found
        ahead = self._ahead(
            vehicle, self._after(split_settled(ahead.vehicle, self.now, self.travel)[0])
        )
        while not (found := self._charged([ahead], False)):
            if not ahead.commitments:
                return [self._with(ahead, ())]
            on_shortfall(vehicle.id)
            shortfall = self._chances(ahead, self.fleet.plugs).shortfall()
            count = min(shortfall.duty if shortfall else 0, len(ahead.commitments) - 1)
            ahead = self._only(ahead, ahead.commitments[:count])
        return found

    def can_keep(self, vehicle: Vehicle) -> bool:
        """Say whether a vehicle has the charge for all its work, at least with no margins."""
        return self.together([vehicle]) is not None

    def together(self, vehicles: Iterable[Vehicle]) -> list[Vehicle] | None:
        """Return the electric ones with sessions that will do for all, and any that give way."""
        electric = [self._ahead(each) for each in vehicles if self.is_electric(each)]
        return self._charged(electric, False) if electric else []

    def to_give_up(
        self,
        vehicle: Vehicle,
        settled: Sequence[Commitment],
        choose: Callable[[Sequence[Commitment]], Commitment],
    ) -> list[Commitment]:
        """Return the rides and rentals without which a vehicle has the charge for the rest.

        `choose` picks each from those that are in the way, of which the likeliest is first. What
        the vehicle could not make even with every plug goes before what it lacks a plug for.
        """
        if not self.is_electric(vehicle):
            return []
        kept = tuple(each for each in vehicle.fixed if each.will_be_driven or self.is_past(each))
        ahead = self._ahead(vehicle._replace(fixed=kept), self._after(settled))
        if self._chances(ahead, self.fleet.plugs).charging():
            return []
        settled_ids, given_up = {each.id for each in settled}, list[Commitment]()
        for plugs in (Plugs(), self.fleet.plugs):
            asks = _MOST_ASKS if plugs is self.fleet.plugs else 0
            while shortfall := self._chances(ahead, plugs).shortfall():
                if (asks := asks - 1) >= 0 and self._with_others([ahead], False):
                    break
                if not (in_the_way := _in_the_way(ahead.commitments, shortfall, settled_ids)):
                    return given_up
                given_up.append(chosen := choose(in_the_way))
                ahead = self._only(ahead, [it for it in ahead.commitments if it is not chosen])
        return given_up

    def spare_km(self, vehicle: Vehicle, commitment_id: str) -> float:
        """Return how much further a vehicle could drive in a commitment. It may be negative."""
        ahead = self._ahead(vehicle)
        number = next(n for n, each in enumerate(ahead.commitments) if each.id == commitment_id)
        return self._chances(ahead, self.fleet.plugs, keeps_margins=True).spare_km(number)

    def _only(self, ahead: _Ahead, commitments: list[Commitment]) -> _Ahead:
        """Return what a vehicle has to drive if it keeps only these of its commitments."""
        ids, pairs = (
            {each.id for each in commitments},
            zip(ahead.commitments, ahead.workload.duties, strict=False),
        )
        workload = ahead.workload._replace(duties=[duty for it, duty in pairs if it.id in ids])
        workload = self._map(ahead.vehicle, False).ending_at_a_charger(workload)
        return ahead._replace(workload=workload, commitments=commitments)

    def _after(self, settled: Collection[Commitment]) -> int:
        return max([self.now, *(each.start + 1 for each in settled if each.will_be_driven)])

    def _map(self, vehicle: Vehicle, keeps_margins: bool) -> ChargingMap:
        return self.fleet.stations.map_for(vehicle.state, self.travel, keeps_margins)

    def _chances(self, ahead: _Ahead, plugs: Plugs, keeps_margins: bool = False) -> Chances:
        return Chances(ahead.workload, self._map(ahead.vehicle, keeps_margins), plugs)

    def _charged(self, changed: Sequence[_Ahead], keeps_margins: bool) -> list[Vehicle] | None:
        """The changed vehicles choose among the free plugs, and only then do others give way."""
        plugs = self.fleet.plugs
        if len(changed) == 1 or not self.fleet.stations.token:
            alone = [self._chances(each, plugs, keeps_margins).charging() for each in changed]
            if all(alone):
                return [
                    self._with(it, own.sessions)
                    for it, own in zip(changed, alone, strict=True)
                    if own
                ]
        return self._with_others(changed, keeps_margins)

    def _with_others(self, changed: Sequence[_Ahead], keeps_margins: bool) -> list[Vehicle] | None:
        plugs = self.fleet.plugs
        if not self.fleet.stations.token or not all(
            self._chances(each, Plugs(), keeps_margins).charging() for each in changed
        ):
            return None
        roads = self._map(changed[0].vehicle, keeps_margins)
        tries = [changed] if len(changed) > 1 else []
        for everyone in (*tries, [*changed, *self._neighbours(changed, roads)]):
            try:
                found = share_plugs([it.workload for it in everyone], roads, plugs, is_quick=True)
            finally:
                for each in everyone:
                    old = self.fleet.get(each.vehicle.id)
                    plugs.put(each.vehicle.id, old.energy.sessions if old and old.energy else ())
            if not isinstance(found, Workload):
                return [self._with(each, found[each.vehicle.id].sessions) for each in everyone]
        return None

    def _neighbours(self, changed: Sequence[_Ahead], roads: ChargingMap) -> list[_Ahead]:
        """Return other vehicles at the chargers within reach, those at the nearest ones first."""
        detours = (
            it for each in changed for gap in roads.gaps(each.workload) for it in gap.detours
        )
        chargers = (
            it.charger.id for it in sorted(detours, key=lambda it: it.there_km + it.onward_km)
        )
        users = {
            it: None
            for each in dict.fromkeys(chargers)
            for it in sorted(self.fleet.plugs.users(each))
        }
        own = {each.vehicle.id for each in changed}
        others = [self.fleet[each] for each in users if each not in own]
        return [it for each in others[:_MOST_NEIGHBOURS] if (it := self._as_neighbour(each, roads))]

    def _as_neighbour(self, vehicle: Vehicle, roads: ChargingMap) -> _Ahead | None:
        """One that is short already cannot give way. That is worked out once for each change."""
        known = self._neighbours_seen.get((vehicle.id, roads))
        if known is None or known[0] is not vehicle:
            ahead = self._ahead(vehicle) if self.is_electric(vehicle) else None
            is_able = ahead and Chances(ahead.workload, roads, self.fleet.plugs).charging()
            known = self._neighbours_seen[vehicle.id, roads] = vehicle, ahead if is_able else None
        return known[1]

    def _with(self, ahead: _Ahead, sessions: Sequence[Session]) -> Vehicle:
        past = ahead.energy.sessions
        if (
            past
            and sessions
            and (past[-1].charger_id, past[-1].end, past[-1].kw)
            == (sessions[0].charger_id, sessions[0].start, sessions[0].kw)
        ):
            past, sessions = past[:-1], (past[-1]._replace(end=sessions[0].end), *sessions[1:])
        return ahead.vehicle._replace(energy=ahead.energy.with_sessions(*past, *sessions))

    def _ahead(self, vehicle: Vehicle, until: int | None = None) -> _Ahead:
        vehicle, energy, keeps_its_visit = self._up_to_now(vehicle)
        state, until = vehicle.state, self.now if until is None else until
        duties = duties_of(vehicle, self.travel)
        begun = _count_begun(duties, until)
        place = duties[begun - 1][1].destination if begun else state.place
        free_at = max([self.now, *(duty.end for _, duty in duties[:begun])])
        kwh = kwh_after(state.place, duties[:begun], energy, IMPOSSIBLE_S, self.travel)
        coming = [duty for _, duty in duties[begun:]]
        workload = Workload(state.id, state.cluster_id, energy.battery, place, free_at, kwh, coming)
        if not state.retired or coming:
            workload = self._map(vehicle, True).ending_at_a_charger(workload)
        return _Ahead(vehicle, energy, workload, [it for it, _ in duties[begun:]], keeps_its_visit)

    def _up_to_now(self, vehicle: Vehicle) -> tuple[Vehicle, EnergyState, bool]:
        """Add the visits that a changed vehicle has set off for, and cut its sessions at now."""
        old, now = self.fleet.get(vehicle.id), self.now
        battery = self.rules.battery(vehicle.state.spec.battery)
        if battery is None:
            raise ValueError("the vehicle has no battery")
        if old is None or (energy := vehicle.energy or old.energy) is None:
            return vehicle, EnergyState(battery, now, 1), True
        old = old if old.energy is energy else old._replace(energy=energy)
        # A known charge must outlast the history, and the battery, that it was worked out from.
        at = now if battery != energy.battery else vehicle.state.since
        if at > energy.at or battery != energy.battery:
            at = max(at, energy.at)
            energy = EnergyState(battery, at, charge_after(old, at, self.travel), energy.sessions)
        keeps_its_visit, past = True, []
        set_off_for = None
        for session in energy.sessions:
            if session.end <= vehicle.state.since:
                continue
            if session.start > now + _LONGEST_APPROACH_S:
                break
            visit = visit_for(vehicle.id, session)
            if visit not in vehicle.fixed:
                if _is_busy_before(old, now, session.start):
                    break
                set_off_for = set_off_for or split_settled(old, now, self.travel)[0]
                if visit not in set_off_for:
                    break
                if not self._fits(vehicle, visit):
                    keeps_its_visit = False
                    continue
                vehicle = Vehicle.of(
                    vehicle.state, [*vehicle.commitments(), visit], vehicle.version
                )
            following = (
                it.start for it in vehicle.fixed if it.will_be_driven and it.end > visit.end
            )
            end = min(session.end, now, *following)
            if end > session.start:
                past.append(session._replace(end=end))
        return vehicle, energy.with_sessions(*past), keeps_its_visit

    def _fits(self, vehicle: Vehicle, visit: Commitment) -> bool:
        """Say whether a changed vehicle can still come to a charger, and go on in time."""
        driven = [each for each in vehicle.commitments() if each.will_be_driven]
        before = last_fixed(vehicle.state, (each for each in driven if each.start < visit.start))
        if self.travel.arrival(before.destination, visit.origin, before.end) > visit.start:
            return False
        after = next((each for each in driven if each.start >= visit.start), None)
        if after is None or after.kind == "withdrawal":
            return True
        leaves = (
            visit.end if after in self.fleet[vehicle.id].commitments() else max(visit.end, self.now)
        )
        return self.travel.arrival(visit.destination, after.origin, leaves) <= after.start


def _in_the_way(
    commitments: Sequence[Commitment], shortfall: Shortfall, settled_ids: Collection[str]
) -> list[Commitment]:
    """Return the rides and rentals since the battery was full, from the one that fails back."""
    for some in (commitments[shortfall.full_before : shortfall.duty + 1][::-1], commitments):
        if found := [it for it in some if (it.ride or it.request) and it.id not in settled_ids]:
            return found
    return []


def _is_busy_before(vehicle: Vehicle, now: int, start: int) -> bool:
    """Say quickly whether a vehicle has more to do first, and so cannot have set off for a time."""
    if start <= now or any(each.is_marker for each in vehicle.fixed):
        return False
    return any(now < it.end < start and it.will_be_driven for it in vehicle.fixed) or any(
        now < it.end < start for it in vehicle.timetable.bookings
    )


def _count_begun(duties: Duties, until: int) -> int:
    """Count the duties that have started, and the place that the vehicle is bound for.

    That is a marker, a visit to a charger, or the start of something that was called off.
    """
    begun = 0
    for commitment, duty in duties:
        is_a_place = commitment.kind == "reposition" and commitment.origin == commitment.destination
        if not (duty.start < until or is_a_place):
            break
        begun += 1
    return begun
