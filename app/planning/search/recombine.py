"""Recombines the routes that a search has met, by set partitioning with CP-SAT.

A search often finds each route of a better solution, but never all of them at the same time.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model
from scipy.optimize import linprog
from scipy.sparse import csc_array

from app.domain.travel import IMPOSSIBLE_S
from app.jit.decorators import Floats
from app.planning.cpsat_solver import one_core_solver
from app.planning.instance import NOBODY
from app.planning.search.annealer import Annealer, Paths
from app.planning.search.loop import BEST, CURRENT
from app.planning.search.splices import splices

# CP-SAT gets the routes that the linear relaxation finds most promising. The pool keeps more.
_MOST_ROUTES = 800
_MOST_KEPT = 1500
_SPLICINGS = 2
_TRAITS = ("place", "opens", "penalty", "seats", "features", "kept")


class _Route(NamedTuple):
    # Above what the vehicle costs when it is idle.
    cost: int
    kind: int
    path: list[int]


class RoutePool:
    """The cheapest route met so far for each set of trips and kind of vehicle."""

    def __init__(self, search: Annealer) -> None:
        self._search, instance = search, search.instance
        nodes, stops = instance.nodes, 2 * instance.trips
        # Where trips have had a vehicle before, a route's cost depends on which one drives it.
        traits = [*_TRAITS, *(["slot"] if (nodes["slot"][:stops] != NOBODY).any() else [])]
        alike: dict[tuple[int, ...], list[int]] = {}
        self._idle_cost = {}
        for start in range(stops, len(nodes), 2):
            alike.setdefault(nodes[traits][start].item(), []).append(start)
            leg = int(instance.drive[nodes["place"][start], nodes["place"][start + 1]])
            self._idle_cost[start] = leg if leg < IMPOSSIBLE_S else 0
        self._kinds = list(alike.values())
        self._kind_of = {start: kind for kind, starts in enumerate(self._kinds) for start in starts}
        self._routes: dict[tuple[int, frozenset[int]], _Route] = {}

    def sample(self, which: int = CURRENT) -> list[_Route]:
        """Remember the CURRENT or BEST routes, and return the cheapest known for their trips."""
        costs = (self._search.current if which == CURRENT else self._search.visits)["cost"]
        held = []
        for start, path in self._search.paths(which).items():
            route = _Route(
                int(costs[start + 1]) - self._idle_cost[start], self._kind_of[start], path
            )
            known = self._routes.setdefault(key := (route.kind, frozenset(path)), route)
            if route.cost < known.cost:
                self._routes[key] = known = route
            held.append(known)
        return held

    def recombine(self, limit: int, work: float) -> None:
        """Give the search the cheapest mix of routes found, if that is better than its best."""
        search, best = self._search, self.sample(BEST)
        if search.waiting() or not best:
            return
        cost = sum(route.cost for route in best)
        for _splicing in range(_SPLICINGS):
            routes, reduced_costs, prices, gap = self._relax(best, limit, cost)
            paths = [[self._kinds[route.kind][0], *route.path] for route in routes]
            for number, path in splices(search.instance, paths, reduced_costs, prices, gap):
                if search.stand_on({paths[number][0]: path}):
                    self.sample()
        routes, reduced_costs, _, gap = self._relax(best, limit, cost)
        promising = routes[: int(np.sum(reduced_costs < gap))]
        chosen = self._choose(best, promising, limit, work) if promising else best
        # Only exact times show whether one person's trips in different routes keep their order.
        if search.stand_on(self._paths(chosen)) and search.cost(CURRENT) < search.cost():
            search.keep_current()

    def _relax(
        self, best: list[_Route], limit: int, cost: int
    ) -> tuple[list[_Route], Floats, Floats, float]:
        """Solve the linear relaxation, and forget the routes that it finds least promising.

        It returns the most promising ones, their reduced costs, the trips' dual values, and the
        reduced cost from which a route can be no part of a solution cheaper than `cost`.
        """
        routes = [*self._routes.values(), *best]
        matrix: Any
        matrix, most, trips = self._constraints(routes, limit)
        costs = np.array([route.cost for route in routes], float)
        relaxed = linprog(
            costs, A_ub=matrix[trips:], b_ub=most[trips:], A_eq=matrix[:trips], b_eq=most[:trips]
        )
        if not relaxed.success or relaxed.fun is None:
            return [], np.zeros(0), np.zeros(trips), 0
        reduced, gap = relaxed.lower.marginals[: -len(best)], cost - relaxed.fun - 0.5
        ranked = np.argsort(reduced, kind="stable")
        kept = (routes[each] for each in ranked[:_MOST_KEPT])
        self._routes = {(route.kind, frozenset(route.path)): route for route in kept}
        ranked = ranked[:_MOST_ROUTES]
        return [routes[each] for each in ranked], reduced[ranked], relaxed.eqlin.marginals, gap

    def _constraints(self, routes: Sequence[_Route], limit: int) -> tuple[csc_array, Floats, int]:
        """A row for each trip, each kind and the fleet; their limits; and the trips' count."""
        instance = self._search.instance
        is_kept = [bool(instance.nodes["kept"][starts[0]]) for starts in self._kinds]
        kept = int(instance.nodes["kept"].sum())
        fleet_row = instance.trips + len(self._kinds)
        rows: list[int] = []
        firsts = [0]
        for route in routes:
            rows += [node // 2 for node in route.path if node % 2]
            rows += [instance.trips + route.kind, *([] if is_kept[route.kind] else [fleet_row])]
            firsts.append(len(rows))
        matrix = csc_array((np.ones(len(rows)), rows, firsts), shape=(fleet_row + 1, len(routes)))
        is_served = instance.nodes["penalty"][: 2 * instance.trips : 2] > 0
        return (
            matrix,
            np.array([*is_served, *map(len, self._kinds), limit - kept], float),
            instance.trips,
        )

    def _choose(
        self, best: list[_Route], others: list[_Route], limit: int, work: float
    ) -> list[_Route]:
        routes = [*best, *(route for route in others if route not in best)]
        matrix, most, trips = self._constraints(routes, limit)
        model, by_row = cp_model.CpModel(), matrix.tocsr()
        is_used = [model.new_bool_var("") for _ in routes]
        for row, bound in enumerate(most):
            members = [
                is_used[each]
                for each in by_row.indices[by_row.indptr[row] : by_row.indptr[row + 1]]
            ]
            if row >= trips:
                model.add(cp_model.LinearExpr.sum(members) <= int(bound))
            elif bound:
                model.add_exactly_one(members)
        for number, variable in enumerate(is_used):
            model.add_hint(variable, number < len(best))
        model.minimize(cp_model.LinearExpr.weighted_sum(is_used, [route.cost for route in routes]))
        solver = one_core_solver(work)
        # The linear relaxation is nearly exact, so the time is better spent there than in presolve.
        solver.parameters.cp_model_presolve = False
        solver.parameters.cp_model_probing_level = 0
        solver.parameters.symmetry_level = 0
        solver.parameters.linearization_level = 2
        solver.parameters.add_lp_constraints_lazily = False
        if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return best
        return [route for route, used in zip(routes, is_used, strict=True) if solver.value(used)]

    def _paths(self, routes: Sequence[_Route]) -> Paths:
        free = [iter(starts) for starts in self._kinds]
        return {next(free[route.kind]): route.path for route in routes}
