"""Ruin and recreate over some of a network's trips."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from app.planning.budget import DEFAULT, Budget
from app.planning.instance import NO_LIMIT, Network, Routes, VehicleSlot
from app.planning.search import parts
from app.planning.search.annealer import Annealer
from app.planning.search.loop import Schedule

# Temperatures and prices are in mean direct drives. While trips wait, the search stays hot.
_FILLING = 1.0
_FIRST_PRICE, _PRICE_RISE = 1.0, 0.1
_SOFT_PRICE = 2.0
_HOT, _COLD = 0.3, 0.01
# A large instance gets too few steps for each trip to recover from more heat than this.
_HOTTEST_IN_PARTS = 0.1
_STEPS_BETWEEN_LOOKS = 2000


class Run(NamedTuple):
    """One anneal, from the temperature `hot`. Its steps are centred on the trips in `centres`.

    If it `is_soft`, trips may wait at a price on the way. That frees a fleet that has little room.
    """

    steps: int
    hot: float
    centres: range
    is_soft: bool = False


class Search(Annealer):
    """A search for routes over a range of trips, which holds the best routes found.

    If `only` is given, the other trips of the range are left out.
    """

    def __init__(
        self,
        network: Network,
        trips: range,
        vehicles: Mapping[int, VehicleSlot],
        seed: int = 0,
        only: Collection[int] | None = None,
    ) -> None:
        super().__init__(network.instance(trips, vehicles), seed)
        self.trips = trips
        if only is not None and len(only) < len(trips):
            left_out = [2 * (trip - trips.start) for trip in trips if trip not in only]
            self.instance.nodes["penalty"][left_out] = 0
        self.starts = dict(zip(vehicles, range(2 * len(trips), len(self.visits), 2), strict=True))
        # How many steps it has taken in all.
        self.steps = 0

    def start_from(self, routes: Routes) -> bool:
        """Start from these routes, and say whether they are valid, as they must be to go on."""
        first = 2 * self.trips.start
        valid = self.stand_on(
            {self.starts[slot]: [node - first for node in route] for slot, route in routes.items()}
        )
        self.keep_current()
        return valid

    def routes(self) -> Routes:
        """Return the best routes found, with nodes numbered as in the network."""
        first, paths = 2 * self.trips.start, self.paths()
        return {
            slot: [node + first for node in paths[start]]
            for slot, start in self.starts.items()
            if start in paths
        }

    def fill(self, limit: int, steps: int, budget: Budget = DEFAULT) -> bool:
        """Try to serve every trip with `limit` vehicles. A further call goes on from here.

        The first step is a plain cheapest insertion.
        """
        is_large, last, unit = parts.is_large(self, limit), self.steps + steps, self.mean_drive
        temperature = unit * (_HOTTEST_IN_PARTS if is_large else _FILLING)
        prices = unit * _FIRST_PRICE, unit * _PRICE_RISE
        schedule = Schedule(limit, 1, temperature, temperature, *prices, True, 0, len(self.trips))
        first_steps = 1 if is_large else min(max(steps, 1), _STEPS_BETWEEN_LOOKS)
        self.steps += self.run(schedule._replace(steps=first_steps))
        while self.waiting():
            if self.steps >= last or budget.is_spent:
                return False
            left = last - self.steps
            if is_large:
                self.steps += parts.run_round(self, schedule._replace(steps=left), budget.map)
            else:
                self.steps += self.run(schedule._replace(steps=min(left, _STEPS_BETWEEN_LOOKS)))
        return True

    def anneal(self, limit: int, steps: int, budget: Budget = DEFAULT) -> None:
        """Search for routes that serve more trips, and then drive less, with `limit` vehicles."""
        for _ in self.cool(limit, Run(steps, _HOT, range(len(self.trips))), budget):
            pass

    def cool(self, limit: int, run: Run, budget: Budget, pause: int = NO_LIMIT) -> Iterator[None]:
        """Anneal from the best routes, yielding every `pause` steps.

        It cools by the share of its steps or of its time that has gone, whichever is more.
        """
        self.return_to_best()
        self.work.absences[:] = 0
        is_large, seconds, first = parts.is_large(self, limit), budget.left_s, self.steps
        hot, unit = min(run.hot, _HOTTEST_IN_PARTS) if is_large else run.hot, self.mean_drive
        prices = (unit * _SOFT_PRICE, unit * _PRICE_RISE) if run.is_soft else (math.inf, 0.0)
        pause = min(pause, _STEPS_BETWEEN_LOOKS) if budget.is_timed else pause
        rounds, centres = 0, run.centres
        while (taken := self.steps - first) < run.steps and not budget.is_spent:
            done = max(taken / run.steps, 1 - budget.left_s / seconds if budget.is_timed else 0)
            count = run.steps - taken if is_large else min(run.steps - taken, pause)
            ahead = done if is_large else min(done + count / run.steps, 1)
            now, then = (unit * hot * (_COLD / hot) ** each for each in (done, ahead))
            schedule = Schedule(
                limit, count, now, then, *prices, False, centres.start, centres.stop
            )
            if is_large:
                # Steps of the golden ratio spread the rounds evenly over the day.
                focus, rounds = centres[int(rounds * 0.618034 % 1 * len(centres))], rounds + 1
                schedule = schedule._replace(first_trip=focus, stop_trip=focus + 1)
                self.steps += parts.run_round(self, schedule, budget.map)
            else:
                self.steps += self.run(schedule)
            yield
