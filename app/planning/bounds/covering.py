"""The covering bound: the set-partitioning relaxation of the hardest trips, by column generation.

Give each trip a weight. If the weights add up to 10.2 and no vehicle can serve more than 1, eleven
vehicles are needed. A linear program over the routes known so far proposes the weights, and
`heaviest_route` either confirms the claim in whole numbers or finds routes that refute it. So the
proof never rests on the linear program's arithmetic.

It starts from the few hardest trips, and takes in more whenever those have no more to prove.
"""

import math

import numpy as np
from ortools.linear_solver import pywraplp

from app.jit.decorators import Ints
from app.jit.rng import seeded
from app.planning.bounds.clique import Clashes, subset
from app.planning.bounds.deadlines import deadlines_of
from app.planning.bounds.heavier_route import CALL, make_heavier
from app.planning.bounds.heaviest_route import heavy_routes
from app.planning.bounds.one_vehicle import Relaxation

_ONE = 2**20
_FIRST_TRIPS = 20
_GROWTH = 1.3
# A value that is barely above a whole number takes long to prove, so more trips are tried first.
_MARGIN = 1.015
_TOLERANCE = 1e-5
# A trip whose window is all slack need be covered by only this much less than 1. That moves the
# weights to tight trips, which leave the exact search fewer routes to look at.
_TILT = 0.3
# Steps of local search from each route in use. Each is tried before the next, and before labelling.
_STEPS = (4, 20, 100)
_ORDERS = 64
_MOST_ROUTES_A_PASS = 30
# When trips are dropped from a proof, room is left for routes a little heavier than those found.
_SAFETY = 1.004


class Covering:
    """The search for a covering bound, which can be taken up again with more work.

    The relaxation lists the trips with the hardest first. `bound` is proven for those at the
    positions in `witnesses`.
    """

    def __init__(self, relaxed: Relaxation, clashes: Clashes, first_trips: int = 0) -> None:
        self._relaxed, self._clashes = relaxed, clashes
        self.bound = 0
        self.witnesses: list[int] = []
        self._work = 0
        self._is_stuck = False
        self._calls = np.zeros(2 * len(clashes) + 1, CALL)
        self._routes = np.zeros((2, 2 * len(clashes)), np.int64)
        self._rng, self._compiled_rng = np.random.default_rng(0), seeded(0)
        pickups, dropoffs = relaxed.stops[::2], relaxed.stops[1::2]
        slack, window = (each["latest"] - pickups["earliest"] for each in (pickups, dropoffs))
        self._demands = (1 - _TILT * slack / (1 + window)).tolist()
        self._restart(max(first_trips, _FIRST_TRIPS), [])

    def raise_above(self, known: int, most: int, work: int) -> None:
        """Try to prove a bound above `known`, which is at least 1, and up to `most`."""
        self._work = work
        while self._work > 0 and not self._is_stuck and max(known, self.bound) < most:
            weights, used = self._solve()
            may_grow = len(self._rows) < len(self._clashes)
            value = weights.sum() / _ONE / (_MARGIN if may_grow else 1 + _TOLERANCE)
            if (target := min(math.ceil(value), most)) > max(known, self.bound):
                self._prove(weights, used, target)
            elif may_grow and used:
                self._restart(int(len(self._rows) * _GROWTH), used)
            elif used and min(self._demands) < 1:
                # The tilt costs a little of the bound, which may be just what is missing.
                self._demands = [1] * len(self._demands)
                self._restart(len(self._rows), used)
            else:
                self._is_stuck = True

    def _restart(self, trips: int, routes: list[list[int]]) -> None:
        """Begin a new linear program for the hardest so many trips, from these routes."""
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        # Without presolving, each solve goes on from the last one's basis.
        self._solver.SetSolverSpecificParametersAsString("use_preprocessing:false")
        self._rows = [self._solver.Constraint(each, math.inf) for each in self._demands[:trips]]
        self._columns: dict[frozenset[int], tuple[list[int], pywraplp.Variable]] = {}
        self._add([*routes, *([2 * trip, 2 * trip + 1] for trip in range(len(self._rows)))])

    def _add(self, routes: list[list[int]]) -> bool:
        """Fill routes up with other trips, and add them to the program. Say if any is new."""
        before, weights = len(self._columns), np.ones(len(self._rows), np.int64)
        for _, route in self._made_heavier(routes, weights, steps=1):
            if (trips := frozenset(node // 2 for node in route)) not in self._columns:
                share = self._solver.NumVar(0, math.inf, "")
                self._solver.Objective().SetCoefficient(share, 1)
                for trip in sorted(trips):
                    self._rows[trip].SetCoefficient(share, 1)
                self._columns[trips] = route, share
        return len(self._columns) > before

    def _made_heavier(
        self, routes: list[list[int]], weights: Ints, steps: int
    ) -> list[tuple[int, list[int]]]:
        """Each route after some steps of local search, with its weight."""
        trips = np.flatnonzero(weights)
        noisy = weights[trips] * self._rng.exponential(size=(_ORDERS, len(trips)))
        orders, found = trips[np.argsort(-noisy)], []
        arrays = (self._relaxed, self._clashes, weights, orders, self._calls, self._routes)
        for route in routes:
            kept = [node for node in route if weights[node // 2]]
            self._routes[0, : len(kept)] = kept
            length, weight = make_heavier(*arrays, len(kept), steps, self._compiled_rng)
            found.append((weight, self._routes[0, :length].tolist()))
            self._work -= steps * len(trips) * length + 2000
        return found

    def _solve(self) -> tuple[Ints, list[list[int]]]:
        """Cover the trips with fractions of routes. Returns their weights, and the routes used."""
        if self._solver.Solve() != pywraplp.Solver.OPTIMAL:
            return np.zeros(len(self._rows), np.int64), []
        self._work -= (self._solver.iterations() + 30) * (len(self._columns) + 20 * len(self._rows))
        weights = np.array([max(row.dual_value(), 0) * _ONE for row in self._rows], np.int64)
        return weights, [route for route, share in self._columns.values() if share.solution_value()]

    def _prove(self, weights: Ints, used: list[list[int]], target: int) -> None:
        """Prove that `target` vehicles are needed, or add routes that the weights overlook."""
        for steps in _STEPS:
            found = sorted(self._made_heavier(used, weights, steps), reverse=True)
            if found[0][0] * (target - 1) >= weights.sum():
                self._is_stuck = not self._add([route for weight, route in found if weight > _ONE])
                return
        # Light trips make most of the exact search's work, so those that can be spared are dropped.
        spare = weights.sum() - 1 - (target - 1) * max(found[0][0], _ONE) * _SAFETY
        lightest = np.argsort(weights, kind="stable")
        weights[lightest[np.cumsum(weights[lightest]) <= spare]] = 0
        self._prove_exactly(weights, target)

    def _prove_exactly(self, weights: Ints, target: int) -> None:
        trips = np.flatnonzero(weights)
        most_each = (int(weights.sum()) - 1) // (target - 1)
        deadlines = deadlines_of(subset(self._relaxed, trips.tolist()))
        clashes, nodes = self._clashes[trips][:, trips], (2 * trips[:, None] + (0, 1)).ravel()
        found = heavy_routes(deadlines, clashes, weights[trips], most_each, self._work)
        self._work -= found.work
        if found.routes:
            routes = [nodes[route].tolist() for route in found.routes[:_MOST_ROUTES_A_PASS]]
            self._is_stuck = not self._add(routes)
        elif found.is_finished:
            self.bound, self.witnesses = target, trips.tolist()
        elif self._work > 0:
            # The labels outgrew their memory.
            self._is_stuck = True
