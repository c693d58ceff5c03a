"""Fits charging into itineraries as they are, with as much to spare as they allow."""

from collections.abc import Sequence

from app.domain.plans import Itinerary
from app.domain.times import DAY_S
from app.planning.charging.fleet import ElectricFleet, in_turn, times_of
from app.planning.charging.handover import Charged


def on_the_best_terms(
    fleet: ElectricFleet, itineraries: Sequence[Itinerary]
) -> tuple[ElectricFleet, Charged] | None:
    """Find sessions for the itineraries as they are, with the fewest plugs at an assumed charger.

    If it can be done, they leave margins for traffic, and let the same days follow again.
    """
    problem, periods = fleet.problem, [fleet.period_s]
    if times := [stop.at for each in itineraries for stop in each.stops]:
        days_s = DAY_S * ((max(times) - min(times)) // DAY_S + 1)
        periods = periods if fleet.period_s or problem.live else [days_s, None]
    for keeps_margins in dict.fromkeys((True, fleet.keeps_margins)):
        for period_s in periods:
            terms = problem, fleet.energy, fleet.travel, period_s, keeps_margins
            best = ElectricFleet(*terms, plugs=len(itineraries))
            if (charged := _charged(best, itineraries)) is None:
                continue
            too_few, enough = 0, len(itineraries) if best.assumed else 0
            while too_few + 1 < enough:
                fewer = ElectricFleet(*terms, plugs=(plugs := (too_few + enough) // 2))
                if found := _charged(fewer, itineraries):
                    best, charged, enough = fewer, found, plugs
                else:
                    too_few = plugs
            return best, Charged(charged, [])
    return None


def _charged(fleet: ElectricFleet, itineraries: Sequence[Itinerary]) -> list[Itinerary] | None:
    """If the days only might follow again, no vehicle may count on the next one for a charger."""
    charged = fleet.charged(itineraries)
    if charged is None or fleet.period_s == fleet.energy.period_s or fleet.problem.from_base:
        return charged
    ends_charging = all(
        each.charging and each.charging[-1].start >= times_of(in_turn(each)[-1])[1]
        for each in charged
        if each.charges
    )
    return charged if ends_charging else None
