"""What a spare vehicle would buy: the trips that a cluster loses on a day with one vehicle out."""

from collections.abc import Iterator

from app.planning import efforts
from app.planning.instance import served_by
from app.planning.period import Period
from app.planning.search.search import Search
from app.planning.sizing import Sizing

# Of a fleet's kinds of vehicle, only so many of the best fitted are tried.
_MOST_KINDS = 3


def lost_with_one_out(sizing: Sizing, fleet_size: int) -> tuple[str, ...]:
    """Return the planned trips that are lost if the vehicle that is missed most is out that day.

    The others are planned again freely. It is the best that a short search finds.
    """
    if fleet_size > sizing.fleet_size:
        return ()
    lost = (trip for period in sizing.periods for trip in _lost_in(sizing, period, fleet_size))
    return tuple(sizing.trips[trip].id for trip in lost if trip not in sizing.spans)


def _lost_in(sizing: Sizing, period: Period, fleet_size: int) -> list[int]:
    if fleet_size <= 1 or not period.served:
        return sorted(period.served)
    return max(_losses(sizing, period, fleet_size), key=len)


def _losses(sizing: Sizing, period: Period, fleet_size: int) -> Iterator[list[int]]:
    """Yield what is lost without a vehicle of each kind: the one of that kind that does least."""
    routes, pool = period.routes, period.pool
    vehicles = pool.vehicles(routes, spares=fleet_size)
    slots = [*dict.fromkeys([*routes, *vehicles])][:fleet_size]
    idlest = {
        vehicles[slot].kind: slot for slot in sorted(slots, key=lambda it: -len(routes.get(it, ())))
    }
    steps = efforts.steps_for(len(period.served), efforts.FORCING_STEPS)
    for kind in sorted(idlest, key=lambda it: (it[1].bit_count(), it), reverse=True)[:_MOST_KINDS]:
        rest = {slot: vehicles[slot] for slot in sorted(slots) if slot != idlest[kind]}
        search = Search(period.network, period.trips, rest, sizing.seed, period.served)
        search.start_from({slot: route for slot, route in routes.items() if slot in rest})
        if not search.fill(len(rest), steps):
            search.anneal(len(rest), steps)
        yield sorted(period.served - served_by(search.routes()))
