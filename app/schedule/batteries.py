"""Giving changed vehicles their charging sessions, and saying when there are none that will do.

Sessions are no commitments, so they never stand in a booking's way. They are chosen again whenever
a vehicle changes. Only once it has set off for one does its visit to the charger become a
commitment, so that the rest of the schedule knows where it is.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from app.domain.charge_levels import Duties, charge_after, duties_of, kwh_after
from app.domain.commitments import Commitment
from app.domain.energy.batteries import BatteryRules
from app.domain.energy.charging import Chances
from app.domain.energy.plugs import Plugs, Session
from app.domain.energy.sharing import share_plugs
from app.domain.energy.state import EnergyState
from app.domain.energy.workloads import ChargingMap, Workload
from app.domain.refit import last_fixed, split_settled
from app.domain.times import HOUR_S
from app.domain.travel import IMPOSSIBLE_S, Travel
from app.domain.vehicles import Vehicle, visit_for
from app.schedule.fleet import Fleet

# At most this many other vehicles give way at the plugs for one change.
_MOST_NEIGHBOURS = 5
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

    def is_electric(self, vehicle: Vehicle) -> bool:
        """Say whether a vehicle has a battery."""
        return bool(vehicle.state.spec.battery.battery_kwh or self.rules.battery_kwh)

    def promised(
        self, vehicles: Sequence[Vehicle], until: int | None = None
    ) -> list[Vehicle] | None:
        """Return changed vehicles with sessions that leave margins for traffic, or else None.

        Vehicles that give way at the plugs are returned too. What starts before `until`, by default
        now, is taken as driven.
        """
        electric = [self._ahead(each, until) for each in vehicles if self.is_electric(each)]
        if not all(each.keeps_its_visit for each in electric):
            return None
        others = [each._replace(energy=None) for each in vehicles if not self.is_electric(each)]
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
            workload = ahead.workload._replace(duties=ahead.workload.duties[:count])
            workload = self._map(vehicle, False).ending_at_a_charger(workload)
            ahead = ahead._replace(workload=workload, commitments=ahead.commitments[:count])
        return found

    def can_keep(self, *vehicles: Vehicle) -> bool:
        """Say whether vehicles have the charge for all their work, at least with no margins."""
        electric = [self._ahead(each) for each in vehicles if self.is_electric(each)]
        return not electric or bool(self._charged(electric, False))

    def in_the_way(self, vehicle: Vehicle, settled: Sequence[Commitment]) -> list[Commitment]:
        """Return the rides and rentals of which the vehicle must give one up, the likeliest first.

        They are the ones since its battery was last full, up to the first that it cannot make.
        """
        if not self.is_electric(vehicle):
            return []
        kept = tuple(each for each in vehicle.fixed if each.will_be_driven)
        ahead = self._ahead(vehicle._replace(fixed=kept), self._after(settled))
        if self._charged([ahead], False):
            return []
        _, failing, full_before = self._chances(ahead, self.fleet.plugs).shortfall() or (0, 0, 0)
        settled_ids = {each.id for each in settled}
        for some in (ahead.commitments[full_before : failing + 1][::-1], ahead.commitments):
            if found := [it for it in some if (it.ride or it.request) and it.id not in settled_ids]:
                return found
        return []

    def spare_km(self, vehicle: Vehicle, commitment_id: str) -> float:
        """Return how much further a vehicle could drive in a commitment. It may be negative."""
        ahead = self._ahead(vehicle)
        number = next(n for n, each in enumerate(ahead.commitments) if each.id == commitment_id)
        return self._chances(ahead, self.fleet.plugs, keeps_margins=True).spare_km(number)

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
        if not self.fleet.stations.token or not all(
            self._chances(each, Plugs(), keeps_margins).charging() for each in changed
        ):
            return None
        roads = self._map(changed[0].vehicle, keeps_margins)
        tries = [changed] if len(changed) > 1 else []
        for everyone in (*tries, [*changed, *self._neighbours(changed, roads)]):
            found = share_plugs([each.workload for each in everyone], roads, plugs, is_quick=True)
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
        aheads = (self._ahead(each) for each in others[:_MOST_NEIGHBOURS] if self.is_electric(each))
        return [
            each for each in aheads if Chances(each.workload, roads, self.fleet.plugs).charging()
        ]

    def _with(self, ahead: _Ahead, sessions: Sequence[Session]) -> Vehicle:
        past = ahead.energy.sessions
        if (
            past
            and sessions
            and (past[-1].charger_id, past[-1].end, past[-1].kw)
            == (sessions[0].charger_id, sessions[0].start, sessions[0].kw)
        ):
            past, sessions = past[:-1], (past[-1]._replace(end=sessions[0].end), *sessions[1:])
        return ahead.vehicle._replace(energy=ahead.energy._replace(sessions=(*past, *sessions)))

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
        old = old._replace(energy=energy)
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
            visit = visit_for(vehicle.id, session)
            if visit not in vehicle.fixed:
                if session.start > now + _LONGEST_APPROACH_S:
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
        return vehicle, energy._replace(sessions=tuple(past)), keeps_its_visit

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
