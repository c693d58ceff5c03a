"""The independent arithmetic of batteries and plugs, for the checks of plans and of schedules."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from app.domain.energy.batteries import BatteryRules, StatedBattery
from app.domain.energy.chargers import Charger
from app.domain.energy.plugs import Session
from app.domain.places import Place
from app.domain.travel import Travel

# Of a battery.
TOLERANCE = 1e-6


class Figures(NamedTuple):
    """A battery, in shares of itself."""

    per_metre: float
    per_kw_second: float
    most_kw: float
    reserve: float

    @classmethod
    def of(cls, rules: BatteryRules, stated: StatedBattery) -> "Figures | None":
        """Return a vehicle's figures, or None if it has no battery."""
        kwh, per_km, kw = (
            default if own is None else own for own, default in zip(stated, rules, strict=False)
        )
        if not (kwh and per_km and kw):
            return None
        per_metre = per_km * rules.consumption_factor / 1000 / kwh
        return cls(per_metre, 1 / 3600 / kwh, kw, rules.reserve)


class Gauge:
    """Follows one vehicle's place and charge, from 0 to 1."""

    def __init__(self, figures: Figures, travel: Travel, place: Place, charge: float) -> None:
        self._figures, self._travel = figures, travel
        self.place, self.charge = place, charge

    @property
    def is_in_reserve(self) -> bool:
        """Whether the charge is below the reserve."""
        return self.charge < self._figures.reserve - TOLERANCE

    def drive_to(self, place: Place, metres: float | None = None) -> None:
        """Drive to a place: directly, or else over a given distance."""
        if metres is None:
            metres = self._travel.distance_m(self.place, place)
        self.place, self.charge = place, self.charge - metres * self._figures.per_metre

    def drive_to_nearest(self, chargers: Iterable[Charger]) -> None:
        """Drive to the nearest of these chargers, if there is one."""
        places = [each.place for each in chargers]
        self._travel.prefetch((self.place, each) for each in places)
        if places:
            self.drive_to(min(places, key=lambda each: self._travel.distance_m(self.place, each)))

    def plug_in(self, kw: float, seconds: int) -> None:
        """Charge at a charger of this power."""
        gained = min(kw, self._figures.most_kw) * seconds * self._figures.per_kw_second
        self.charge = min(self.charge + gained, 1)


def session_fault(session: Session, charger: Charger | None, cluster_id: str) -> str | None:
    """Return what is wrong with a session of a cluster's vehicle, in words that follow its name."""
    if charger is None or charger.cluster_id not in (None, cluster_id):
        return f"charges at {session.charger_id}, which its cluster does not have"
    if session.place != charger.place or session.kw > charger.kw or session.end <= session.start:
        return f"has a session that {charger.id} cannot give"
    return None


def overused_chargers(
    chargers: Mapping[str, Charger], sessions: Iterable[Session], period_s: int | None = None
) -> Iterator[str]:
    """Yield a sentence for each charger that has more sessions at once than it has plugs."""
    times: dict[str, list[tuple[int, int]]] = {}
    for each in sessions:
        for later_s in (0, period_s, 2 * period_s) if period_s else (0,):
            times.setdefault(each.charger_id, []).append((each.start + later_s, each.end + later_s))
    for charger_id in sorted(times.keys() & chargers.keys()):
        ends: list[int] = []
        for start, end in sorted(times[charger_id]):
            ends = [*(other for other in ends if other > start), end]
            if len(ends) > chargers[charger_id].plugs:
                yield f"charger {charger_id} has more vehicles than plugs at {start}"
                break
