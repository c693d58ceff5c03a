"""The paper's first model, equations (1) to (10), in CP-SAT: the fewest vehicles for some trips.

The paper's model is time-expanded: it has a node for every place and five-minute step, and a
variable for every vehicle and trip on every link between them. That grows with the length of the
day, and rounds each drive to whole steps, which can cost a vehicle or hide a late arrival. Here
each stop is one node, and its time is a variable in whole seconds. So the size depends only on the
trips and vehicles, and no drive is rounded to a step.

The model works on the road clock. In a rush hour, boarding and a longest ride in real seconds make
it looser than the rules. So its bound always holds, and its routes are used only after exact times
are found for them.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, permutations
from operator import itemgetter

from ortools.sat.python import cp_model

from app.domain.travel import IMPOSSIBLE_S
from app.planning.cpsat_solver import one_core_solver
from app.planning.instance import MOVE_COST, NO_LIMIT, NOBODY, Routes, served_by
from app.planning.search.search import Search

Arc = tuple[int, int]


def fewest_vehicles(
    search: Search, routes: Routes, clash: Sequence[int], bound: int, work: float
) -> tuple[Routes, int]:
    """Minimise the fleet, which is the first term of equation (3).

    It returns routes and a lower bound, neither worse than those given. No two trips of `clash` fit
    one vehicle. A kept vehicle counts even if it is idle.
    """
    model = _Model(search, routes)
    model.keep_apart(clash, routes)
    fleet = model.fleet_size()
    model.model.add(fleet >= bound)
    found, proven = model.minimise(fleet, work)
    is_valid = found is not None and search.start_from(found)
    return found if found and is_valid else routes, max(bound, proven)


def least_driving(search: Search, size: int, work: float) -> None:
    """Minimise driving with `size` vehicles, which is the second term of equation (3).

    The paper weighs the two terms in one sum, and here they are solved in turn. The search is left
    with the shorter of its own routes and the solver's.
    """
    routes, cost = search.routes(), search.cost()
    model = _Model(search, routes)
    model.model.add(model.fleet_size() <= size)
    found, _ = model.minimise(model.cost(), work)
    if not (found and search.start_from(found) and search.cost() < cost):
        search.start_from(routes)


class _Model:
    """The variables and rules, with one circuit through the depot for each vehicle.

    It serves the trips of `routes`, which are its hint. Nodes are numbered as in the instance.
    """

    def __init__(self, search: Search, routes: Routes) -> None:
        self._search, instance = search, search.instance
        self._nodes = [
            dict(zip(instance.nodes.dtype.names or (), row, strict=True))
            for row in instance.nodes.tolist()
        ]
        self._offset = 2 * search.trips.start
        self._pickups = [2 * trip - self._offset for trip in sorted(served_by(routes))]
        self._stops = [node for pickup in self._pickups for node in (pickup, pickup + 1)]
        self._starts = list(search.starts.values())
        # Every vehicle ends at one place, so the first one's end stands for all.
        self._end = self._starts[0] + 1
        self.model = model = cp_model.CpModel()
        self._at = {
            stop: model.new_int_var(self._nodes[stop]["earliest"], self._nodes[stop]["latest"], "")
            for stop in self._stops
        }
        self._load = {stop: model.new_int_var(0, instance.seats, "") for stop in self._stops}
        self._rank = {stop: model.new_int_var(1, len(self._stops), "") for stop in self._stops}
        # Variable (2): whether a vehicle carries a trip.
        self._rides_in = {
            (pickup, start): model.new_bool_var("")
            for pickup in self._pickups
            for start in self._starts
        }
        self.is_used = {start: model.new_bool_var("") for start in self._starts}
        # Variable (1): whether some vehicle drives from one node straight to another.
        self._arcs = {arc: model.new_bool_var("") for arc in self._possible_arcs()}
        self._visit_every_stop_once()
        self._keep_riders_in_one_vehicle()
        self._allow_time_to_drive()
        self._count_seats()
        self._keep_to_each_vehicle()
        self._drop_off_after_picking_up()
        self._limit_rides()
        self._keep_each_person_in_order()
        self._hint(routes)

    def _drive_s(self, tail: int, head: int) -> int:
        drive = self._search.instance.drive
        return int(drive[self._nodes[tail]["place"], self._nodes[head]["place"]])

    def _gap_s(self, tail: int, head: int) -> int:
        return int(self._nodes[tail]["service"]) + self._drive_s(tail, head)

    def _possible_arcs(self) -> Iterator[Arc]:
        """The paper's link sets: only the drives that the time windows allow."""
        arcs = [
            *((start, pickup) for start in self._starts for pickup in self._pickups),
            *((pickup + 1, self._end) for pickup in self._pickups),
            *(arc for arc in permutations(self._stops, 2) if arc != (arc[0] | 1, arc[0] & ~1)),
        ]
        for tail, head in arcs:
            soonest = self._nodes[tail]["earliest"] + self._gap_s(tail, head)
            if soonest <= self._nodes[head]["latest"]:
                yield tail, head

    def _visit_every_stop_once(self) -> None:
        """Equations (4) to (6): a vehicle leaves the depot and each stop it enters, and returns.

        An unused vehicle goes straight back. As every stop is on a circuit, every trip leaves its
        origin and reaches its destination, which is (7) and (8).
        """
        number = {node: n for n, node in enumerate([self._end, *self._starts, *self._stops])}
        arcs: list[cp_model.ArcT] = [
            (number[tail], number[head], used) for (tail, head), used in self._arcs.items()
        ]
        for start, used in self.is_used.items():
            arcs += [(0, number[start], True), (number[start], 0, ~used)]
        self.model.add_multiple_circuit(arcs)

    def _keep_riders_in_one_vehicle(self) -> None:
        """Equation (9): a trip stays in one vehicle from its pick-up to its drop-off."""
        for pickup in self._pickups:
            self.model.add_exactly_one(self._rides_in[pickup, start] for start in self._starts)
        for (_, start), rides in self._rides_in.items():
            self.model.add_implication(rides, self.is_used[start])
        for (tail, head), used in self._arcs.items():
            if tail in self.is_used:
                self.model.add_implication(used, self._rides_in[head, tail])
            elif head != self._end and tail // 2 != head // 2:
                for start in self._starts:
                    one, other = self._rides_in[tail & ~1, start], self._rides_in[head & ~1, start]
                    self.model.add_bool_or(~used, ~one, other)
                    self.model.add_bool_or(~used, one, ~other)

    def _allow_time_to_drive(self) -> None:
        """Equation (6) in time: a stop comes at least a drive after the one before it.

        The paper needs no such rule, because each of its links spans its own travel time.
        """
        for (tail, head), used in self._arcs.items():
            leaves = self._at.get(tail, self._nodes[tail]["earliest"])
            arrives = self._at.get(head, self._nodes[head]["latest"])
            self.model.add(leaves + self._gap_s(tail, head) <= arrives).only_enforce_if(used)

    def _count_seats(self) -> None:
        """Equation (10): those aboard never outnumber the seats, which bound each load."""
        for (tail, head), used in self._arcs.items():
            if head != self._end:
                aboard = self._load.get(tail, 0) + self._nodes[head]["load"]
                self.model.add(self._load[head] == aboard).only_enforce_if(used)

    def _keep_to_each_vehicle(self) -> None:
        """Not in the paper: a vehicle takes only what its own seats and features allow."""
        for (pickup, start), rides in self._rides_in.items():
            trip, vehicle = self._nodes[pickup], self._nodes[start]
            if trip["needs"] & ~vehicle["features"]:
                self.model.add(rides == 0)
            elif (most := max(vehicle["seats"], trip["load"])) < self._search.instance.seats:
                self.model.add(self._load[pickup] <= most).only_enforce_if(rides)

    def _drop_off_after_picking_up(self) -> None:
        """Equations (7) to (9): a trip runs from its origin to its destination, in that order.

        Times cannot say this alone, as two stops may be made in the same second.
        """
        for (tail, head), used in self._arcs.items():
            if tail in self._rank and head in self._rank:
                self.model.add(self._rank[tail] < self._rank[head]).only_enforce_if(used)
        for pickup in self._pickups:
            self.model.add(self._rank[pickup] < self._rank[pickup + 1])
            quickest = min(self._gap_s(*arc) for arc in self._arcs if arc[0] == pickup)
            self.model.add(self._at[pickup] + quickest <= self._at[pickup + 1])

    def _limit_rides(self) -> None:
        """Not in the paper: no shared ride is longer than its limit."""
        for pickup in self._pickups:
            node = self._nodes[pickup]
            if node["ride"] < NO_LIMIT:
                ride = self._at[pickup + 1] - self._at[pickup]
                self.model.add(ride <= node["dwell"] + node["ride"])

    def _keep_each_person_in_order(self) -> None:
        """Not in the paper: a person ends one trip before starting the next."""
        for pickup in self._pickups:
            earlier = pickup
            while self._nodes[earlier]["follows"]:
                earlier -= 2 * self._nodes[earlier]["follows"]
                if earlier in self._at:
                    self.model.add(self._at[earlier + 1] <= self._at[pickup])

    def keep_apart(self, clash: Sequence[int], routes: Routes) -> None:
        """Not in the paper: pin clashing trips to their vehicles, if the vehicles are all alike.

        This loses no plan, and spares the solver plans that differ only in the vehicles' numbers.
        """
        starts = (self._nodes[start] for start in self._starts)
        traits = itemgetter("place", "earliest", "kept", "seats", "features")
        if len(set(map(traits, starts))) > 1:
            return
        for slot, route in routes.items():
            for pickup in {2 * trip for trip in clash}.intersection(route):
                self.model.add(
                    self._rides_in[pickup - self._offset, self._search.starts[slot]] == 1
                )

    def fleet_size(self) -> cp_model.LinearExpr:
        """The first term of equation (3): the vehicles that are used or kept."""
        counted = [1 if self._nodes[s]["kept"] else used for s, used in self.is_used.items()]
        return cp_model.LinearExpr.sum(counted)

    def cost(self) -> cp_model.LinearExprT:
        """The second term of equation (3): `Search.cost`, less a constant."""
        terms = [self._drive_s(*arc) * used for arc, used in self._arcs.items()]
        for start, used in self.is_used.items():
            # An idle vehicle drives from its start to its end, if it can.
            idle_s = self._drive_s(start, self._end)
            idle_s = idle_s if idle_s < IMPOSSIBLE_S else 0
            terms.append((self._nodes[start]["penalty"] - idle_s) * used)
        for (pickup, start), rides in self._rides_in.items():
            if self._nodes[pickup]["slot"] not in (NOBODY, self._nodes[start]["slot"]):
                terms.append(MOVE_COST * rides)
        return sum(terms)

    def _hint(self, routes: Routes) -> None:
        search, hint = self._search, self.model.add_hint
        search.start_from(routes)
        paths = {
            search.starts[slot]: [node - self._offset for node in route]
            for slot, route in routes.items()
        }
        driven = {
            arc for start, path in paths.items() for arc in pairwise([start, *path, self._end])
        }
        for arc, used in self._arcs.items():
            hint(used, arc in driven)
        for start, used in self.is_used.items():
            hint(used, start in paths)
        for (pickup, start), rides in self._rides_in.items():
            hint(rides, pickup in paths.get(start, ()))
        for stop in self._stops:
            hint(self._at[stop], int(search.times[stop]["first_free_flow"]))
            hint(self._load[stop], int(search.visits[stop]["load"]))
        for path in paths.values():
            for rank, stop in enumerate(path, start=1):
                hint(self._rank[stop], rank)

    def minimise(self, objective: cp_model.LinearExprT, work: float) -> tuple[Routes | None, int]:
        """The best routes found, if any, and a proven bound on the objective (0 if none)."""
        self.model.minimize(objective)
        solver = one_core_solver(work)
        status = solver.solve(self.model)
        if status == cp_model.UNKNOWN:
            # The work ran out before any solution, so there are no values to read.
            return None, 0
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            # The hint is a solution, so INFEASIBLE, like MODEL_INVALID, is a fault in the model.
            raise RuntimeError(f"CP-SAT answered {solver.status_name(status)} for a valid plan")
        following = {tail: head for (tail, head), used in self._arcs.items() if solver.value(used)}
        routes: Routes = {}
        for slot, node in self._search.starts.items():
            while (node := following.get(node, self._end)) != self._end:
                routes.setdefault(slot, []).append(node + self._offset)
        return routes, math.ceil(solver.best_objective_bound - 1e-6)
