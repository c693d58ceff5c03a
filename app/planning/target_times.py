"""The time that each pick-up should have, if the rules allow it.

The earliest time leaves the most room for delays. A pick-up is put off for two reasons only: its
rider prefers a later time, or would otherwise sit waiting aboard for another rider.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import NormalDist
from typing import NamedTuple

from app.domain.plans import Rules
from app.domain.traffic import Traffic
from app.planning.instance import ALWAYS, END_OF_TIME, NOBODY, Instance, Routes
from app.planning.precedence import in_time_order, next_pickups
from app.planning.wishes import Wish

# A pick-up is put off only while every later trip's chance of being late stays below about this:
# for a preferred time, and to spare a rider a wait aboard.
_RISK_FOR_A_WISH = 0.05
_RISK_FOR_COMFORT = 0.002


class Timing(NamedTuple):
    """What the choice of times depends on, besides the routes."""

    wishes: Sequence[Wish]
    rules: Rules
    traffic: Traffic
    # Whether preferred times must add next to no risk.
    is_cautious: bool = False


class _Leg(NamedTuple):
    """The drive on from a stop."""

    to: int
    drive_s: int


class _Deadline(NamedTuple):
    """A time to be somewhere by, and the drives that lead there: their sum, and their squares'."""

    at: int = END_OF_TIME
    drive_s: int = 0
    squares: int = 0

    def before(self, stay_s: int, drive_s: int) -> "_Deadline":
        """Return the same deadline as seen from one stop earlier."""
        return _Deadline(self.at - stay_s, self.drive_s + drive_s, self.squares + drive_s**2)

    def start_by(self, traffic: Traffic, stretch: float) -> int:
        """Return when to start, if one drive may take longer by the share `stretch`.

        Several drives are seldom all slow, so their margins add up as squares.
        """
        return traffic.latest_departure(self.at, self.drive_s + int(stretch * self.squares**0.5))


class TargetTimes:
    """Works back along each route, to find the time that each pick-up should be put off until."""

    def __init__(self, instance: Instance, timing: Timing) -> None:
        self._wishes, rules, self._traffic, is_cautious = timing
        nodes = instance.nodes
        self._places, self._closes = nodes["place"], nodes["closes"].tolist()
        self._drive, self._boarding_s = instance.drive, rules.boarding_s
        self._next_pickups = dict(next_pickups(nodes))
        # Preferred times may use up only half of the lateness that a target allows.
        risk = min(_RISK_FOR_A_WISH, (1 - (rules.on_time or 0)) / 2)
        if is_cautious:
            risk /= 100
        self._for_a_wish = _stretch(rules.traffic_sigma, risk)
        self._for_comfort = _stretch(rules.traffic_sigma, min(risk, _RISK_FOR_COMFORT))

    def of(self, routes: Routes, first: Sequence[int]) -> dict[int, int]:
        """Return the time for each pick-up, in order along the routes. `first` is its earliest."""
        legs: dict[int, _Leg] = {}
        for route in routes.values():
            places = self._places[route]
            drives = [*self._drive[places[:-1], places[1:]].tolist(), 0]
            legs |= dict(zip(route, map(_Leg, [*route[1:], NOBODY], drives), strict=True))
        backwards = in_time_order(routes, first)[::-1]
        safe = safest = self._safe_times(backwards, legs, first, self._for_a_wish)
        if self._for_comfort != self._for_a_wish:
            safest = self._safe_times(backwards, legs, first, self._for_comfort)
        targets = [
            each
            for route in routes.values()
            for each in self._along(route, legs, first, safe, safest)
        ]
        return dict(reversed(targets))

    def _along(
        self,
        route: list[int],
        legs: Mapping[int, _Leg],
        first: Sequence[int],
        safe: Mapping[int, int],
        safest: Mapping[int, int],
    ) -> Iterator[tuple[int, int]]:
        traffic = self._traffic
        # Being later than `wished_by` would keep a rider from a wish. `joins` is the next pick-up.
        wished_by, joins, aboard = END_OF_TIME, None, 0
        for node in reversed(route):
            wish, drive_s = self._wishes[node // 2], legs[node].drive_s
            wished_by = traffic.latest_departure(wished_by, drive_s) - self._boarding_s
            joins = joins.before(self._boarding_s, drive_s) if joins and aboard else None
            aboard += 1 if node % 2 else -1
            if node % 2:
                if wish.is_stated:
                    wished_by = min(wished_by, wish.dropoff)
                continue
            no_wait = joins.start_by(traffic, self._for_comfort) if joins else ALWAYS
            at = max(min(wish.pickup, safe[node]), min(no_wait, safest[node]))
            at = max(min(at, wished_by), first[node])
            if wish.is_stated or wish.is_now:
                wished_by = at
            joins = _Deadline(at)
            yield node, at

    def _safe_times(
        self, backwards: list[int], legs: Mapping[int, _Leg], first: Sequence[int], stretch: float
    ) -> dict[int, int]:
        """The latest time for each stop that leaves a margin for every drop-off that it may delay.

        Those are the later ones of its vehicle, and of its rider in any vehicle.
        """
        deadlines: dict[int, _Deadline] = {}
        times: dict[int, int] = {}
        for node in backwards:
            at, deadline = self._closes[node], None
            following, drive_s = legs[node]
            if following != NOBODY:
                onward = deadlines[following].before(self._boarding_s, drive_s)
                if (start_by := onward.start_by(self._traffic, stretch)) < at:
                    at, deadline = start_by, onward
            pickup = self._next_pickups.get(node, NOBODY)
            if pickup in times and times[pickup] < at:
                at, deadline = times[pickup], deadlines[pickup]
            if node % 2 == 0 and at < first[node]:
                # To be there before the pick-up can begin gains nothing.
                at, deadline = first[node], None
            times[node], deadlines[node] = at, deadline or _Deadline(at)
        return times


def _stretch(sigma: float, risk: float) -> float:
    """The share of its modelled time that a drive overruns by with this chance."""
    return math.expm1(-sigma * NormalDist().inv_cdf(risk))
