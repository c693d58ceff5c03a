"""Fair shares, beside `plan` and beside brute force.

    python -m benchmarks.shares DATA_FOLDER

Brute force plans every group of each cluster of 6, and averages over every order of joining.
"""

import sys
import time
from dataclasses import replace
from functools import cache
from itertools import permutations
from pathlib import Path
from statistics import fmean

from app.domain.plans import ClusterProblem
from app.planning.planner import plan_cluster, warm_up_fully
from app.planning.shares import shares_of
from app.settings import Settings
from benchmarks.fleet import TRAVEL, read_problems


def brute_force(problem: ClusterProblem) -> list[float]:
    """Return each household's share, by the definition."""

    @cache
    def fleet(group: frozenset[str]) -> int:
        trips = tuple(trip for trip in problem.trips if trip.household_id in group)
        return plan_cluster(replace(problem, trips=trips), TRAVEL).fleet_size

    def added(order: tuple[str, ...], household: str) -> int:
        before = frozenset(order[: order.index(household)])
        return fleet(before | {household}) - fleet(before)

    everyone = problem.cluster.household_ids
    return [fmean(added(order, each) for order in permutations(everyone)) for each in everyone]


def main() -> None:
    """Print the CPU times, and how far the shares are from brute force and from the fleets."""
    problems = read_problems(Path(sys.argv[1]) / "santiago", 6)
    warm_up_fully()
    started_s = time.process_time()
    plans = [plan_cluster(replace(each, rules=Settings().rules), TRAVEL) for each in problems]
    plan_s = time.process_time() - started_s
    shares = [[it.vehicles_share for it in shares_of(each, TRAVEL)] for each in problems]
    shares_s = time.process_time() - started_s - plan_s
    print(f"plan {plan_s:.1f} CPU s, shares {shares_s:.1f} CPU s: {shares_s / plan_s:.2f} times")
    off = max(abs(sum(own) - plan.fleet_size) for own, plan in zip(shares, plans, strict=True))
    print(f"largest difference between a fleet and the sum of its shares: {off:.1e}")
    pairs = (
        zip(own, brute_force(it), strict=True) for own, it in zip(shares, problems, strict=True)
    )
    off = max(abs(ours - theirs) for each in pairs for ours, theirs in each)
    print(f"largest difference from brute force: {off:.1e}")


if __name__ == "__main__":
    main()
