"""The paper's second model, equations (11) to (21), in CP-SAT: serve as many requests as possible.

Each open window sends one unit of flow from its own node, through the rentals that it serves, and
back. Rentals take time, so no flow can circle among them alone. The paper has a node for every
place and five-minute step. Here a rental is one node, and its start is a variable in whole seconds.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import chain, pairwise

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar, LinearExpr

from app.allocation.batch.arcs import Arc
from app.allocation.batch.deadline import Deadline
from app.allocation.search.problem import (
    DUE,
    DURATION,
    EARLIEST_START,
    FREE_FROM,
    LATEST_END,
    Problem,
)
from app.allocation.search.subproblem import starts_of
from app.domain.traffic import Traffic

Solution = list[list[int]]
# On the real clock, and on the road clock.
_Moment = tuple[LinearExpr | int, LinearExpr | int]

_INTERRUPT_CHECK_S = 0.1


def solve(
    problem: Problem,
    traffic: Traffic,
    arcs: Sequence[Sequence[Arc]],
    known: Solution,
    seed: int,
    deadline: Deadline,
) -> tuple[Solution, int]:
    """Return routes no worse than those known, and a bound on how many rentals can be served."""
    served = sum(map(len, known))
    reachable = len({node for own in arcs for _, node in own if node < len(problem.rentals)})
    if served == reachable:
        return known, reachable
    model = _Model(problem, traffic, arcs, known)
    solver = _solver(seed, deadline.left_s())
    status = _solve_interruptibly(solver, model.model)
    if status == cp_model.UNKNOWN:
        return known, reachable
    # The known routes satisfy the model, so any other status is a fault in it.
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise RuntimeError(f"the exact model is {solver.status_name(status)}")
    bound = min(reachable, math.floor(solver.best_objective_bound + 1e-6))
    return (model.solution(solver) if solver.objective_value > served else known), bound


def _solver(seed: int, seconds: float) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds = seconds
    parameters.random_seed = seed % 2**31
    parameters.num_workers = 1
    # CP-SAT would take Ctrl-C to mean that its time is up, and the command would carry on.
    parameters.catch_sigint_signal = False
    # The bound comes from the flow's linear relaxation, so the solver goes straight to all of it.
    parameters.add_lp_constraints_lazily = False
    parameters.cp_model_presolve = False
    parameters.cp_model_probing_level = 0
    parameters.symmetry_level = 0
    return solver


def _solve_interruptibly(
    solver: cp_model.CpSolver, model: cp_model.CpModel
) -> cp_model.CpSolverStatus:
    """Solve in another thread, as Python acts on Ctrl-C only while its main thread runs Python."""
    with ThreadPoolExecutor(max_workers=1) as executor:
        solving = executor.submit(solver.solve, model)
        try:
            while not solving.done():
                wait([solving], _INTERRUPT_CHECK_S)
        finally:
            # Asked repeatedly, because a solver that has not begun yet ignores the request.
            while not solving.done():
                solver.stop_search()
                wait([solving], _INTERRUPT_CHECK_S)
        return solving.result()


class _Model:
    """The variables and rules. The known routes are hinted, as a first solution."""

    def __init__(
        self, problem: Problem, traffic: Traffic, arcs: Sequence[Sequence[Arc]], known: Solution
    ) -> None:
        self.model = cp_model.CpModel()
        self._problem, self._traffic = problem, traffic
        self._rentals = problem.rentals.tolist()
        # By node. A drive that fits between these two needs no constraint.
        self._left_by = [
            *problem.rentals[:, LATEST_END].tolist(),
            *problem.open_windows[:, FREE_FROM].tolist(),
        ]
        self._not_before = [
            *problem.rentals[:, EARLIEST_START].tolist(),
            *problem.open_windows[:, DUE].tolist(),
        ]
        # Variables (11) and (12): for each open window, whether its vehicle drives each arc.
        self._taken: list[dict[Arc, IntVar]] = []
        # Variable (13): the arcs into each rental. Their sum says whether it is served.
        self._visits: dict[int, list[IntVar]] = defaultdict(list)
        for open_window, route in enumerate(known):
            self._add_route(len(self._rentals) + open_window, arcs[open_window], route)
        self._add_times(known)
        self._each_is_served_at_most_once()
        self._each_drive_takes_its_time()
        self._serve_as_many_as_possible()

    def solution(self, solver: cp_model.CpSolver) -> Solution:
        """Read each open window's rentals, in order, from the solver's answer."""
        solution: Solution = []
        for node, taken in enumerate(self._taken, len(self._rentals)):
            following = dict(arc for arc, literal in taken.items() if solver.value(literal))
            solution.append([])
            at = following.get(node, node)
            while at != node:
                solution[-1].append(at)
                at = following[at]
        return solution

    def _serve_as_many_as_possible(self) -> None:
        """Equation (14), the objective."""
        self.model.maximize(LinearExpr.sum(list(chain.from_iterable(self._visits.values()))))

    def _add_route(self, node: int, arcs: Sequence[Arc], known: list[int]) -> None:
        """Equations (15) to (17): the vehicle goes from its window's origin to its destination.

        It sets out at most once, and leaves each rental that it comes to. With no arc taken, it
        drives there directly. Being on one path, it serves one rental at a time, which is half of
        (21).
        """
        known_arcs = set(pairwise([node, *known, node]))
        self._taken.append({arc: self._flag(arc in known_arcs) for arc in arcs})
        into: dict[int, list[IntVar]] = defaultdict(list)
        out_of: dict[int, list[IntVar]] = defaultdict(list)
        for (before, after), literal in self._taken[-1].items():
            out_of[before].append(literal)
            into[after].append(literal)
        self.model.add_at_most_one(out_of[node])
        for rental in sorted({*into, *out_of} - {node}):
            self.model.add(LinearExpr.sum(into[rental]) == LinearExpr.sum(out_of[rental]))
            self._visits[rental] += into[rental]

    def _add_times(self, known: Solution) -> None:
        """Equations (18) to (20): a rental runs unbroken from start to end, inside its time window.

        Each start and end is known both on the real clock and on the road clock.
        """
        hints = {
            rental: start
            for open_window, route in enumerate(known)
            for rental, start in zip(
                route, starts_of(self._problem, self._traffic, open_window, route), strict=True
            )
        }
        self._starts: dict[int, _Moment] = {}
        self._ends: dict[int, _Moment] = {}
        for rental in self._visits:
            row = self._rentals[rental]
            earliest, duration_s, latest_end = row[EARLIEST_START], row[DURATION], row[LATEST_END]
            latest, hint = latest_end - duration_s, hints.get(rental, earliest)
            start = self._number(earliest, latest, hint)
            self._starts[rental] = start, self._free_flow_time(start, earliest, latest, hint)
            end, hint = start + duration_s, hint + duration_s
            self._ends[rental] = (
                end,
                self._free_flow_time(end, earliest + duration_s, latest_end, hint),
            )
        for node, limits in enumerate(self._problem.open_windows.tolist(), len(self._rentals)):
            self._ends[node] = limits[FREE_FROM], self._traffic.free_flow_time(limits[FREE_FROM])
            self._starts[node] = limits[DUE], self._traffic.free_flow_time(limits[DUE])

    def _each_is_served_at_most_once(self) -> None:
        """Equations (13) and (21): a request is served by one vehicle or by none."""
        for visits in self._visits.values():
            self.model.add_at_most_one(visits)

    def _each_drive_takes_its_time(self) -> None:
        """Equation (17) in time: a drive ends before what follows it starts.

        The paper needs no such rule, because each of its links spans its own travel time.
        """
        for taken in self._taken:
            for (before, after), literal in taken.items():
                drive_s = self._problem.drive_s.item(before, after)
                if self._traffic.arrival(self._left_by[before], drive_s) <= self._not_before[after]:
                    continue
                (left, left_free_flow), (due, due_free_flow) = (
                    self._ends[before],
                    self._starts[after],
                )
                self.model.add(left_free_flow + drive_s <= due_free_flow).only_enforce_if(literal)
                if drive_s == 0 and self._traffic.times:
                    # A slow road clock shows the same time for several seconds.
                    self.model.add(left <= due).only_enforce_if(literal)

    def _free_flow_time(self, time: LinearExpr, first: int, last: int, hint: int) -> LinearExpr:
        """The road clock at a time between two others. It is linear in pieces, and rounds down."""
        traffic = self._traffic
        if not traffic.times:
            return time
        free_flow_time = self._number(*map(traffic.free_flow_time, (first, last, hint)))
        begin, end = bisect_right(traffic.times, first), bisect_right(traffic.times, last)
        edges = [
            traffic.times[begin - 1] if begin else first,
            *traffic.times[begin:end],
            traffic.times[end] if end < len(traffic.times) else last + 1,
        ]
        pieces = []
        for low, high in pairwise(edges):
            pieces.append(piece := self._flag(low <= hint < high))
            base, span = traffic.free_flow_time(low), high - low
            remainder = (time - low) * (traffic.free_flow_time(high) - base) - (
                free_flow_time - base
            ) * span
            self.model.add_linear_constraint(time, low, high - 1).only_enforce_if(piece)
            self.model.add_linear_constraint(remainder, 0, span - 1).only_enforce_if(piece)
        self.model.add_exactly_one(pieces)
        return free_flow_time

    def _flag(self, hint: bool) -> IntVar:
        flag = self.model.new_bool_var("")
        self.model.add_hint(flag, hint)
        return flag

    def _number(self, low: int, high: int, hint: int) -> LinearExpr:
        """Counted from `low`, which keeps the numbers in the linear relaxation small."""
        above = self.model.new_int_var(0, high - low, "")
        self.model.add_hint(above, hint - low)
        return above + low
