"""Fleet sizing with batteries, beside the same clusters without.

    python -m benchmarks.batteries_plan DATA_FOLDER [--clusters-of 25] [--kwh 40] [--plugs 2]

Each base has 11 kW plugs. Both are timed in CPU seconds, cluster by cluster in turn. Trips that no
battery can make are left out of both. Every plan must pass the independent checker, which
follows each battery and each plug.
"""

import argparse
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

from app.domain.checks.plan import check_plan
from app.domain.energy.batteries import BatteryRules
from app.domain.energy.chargers import base_charger
from app.domain.plans import ClusterPlan, ClusterProblem, Energy
from app.domain.times import DAY_S, HOUR_S
from app.planning.planner import plan_cluster, warm_up_fully
from app.settings import Settings
from benchmarks.fleet import TRAVEL, read_problems


def measure(problem: ClusterProblem) -> tuple[ClusterPlan, dict[str, float]]:
    """Plan and check one cluster, and return the plan with figures that add up."""
    started_s = time.process_time()
    plan = plan_cluster(problem, TRAVEL)
    cpu_s = time.process_time() - started_s
    if violations := check_plan(problem, plan, TRAVEL):
        raise SystemExit(f"cluster {problem.cluster.id}: {violations[0]}")
    figures = {
        "vehicles": plan.fleet_size,
        "lower bound": plan.lower_bound,
        "hours driven": plan.drive_s / HOUR_S,
        "trips expected late": plan.punctuality.late_share * plan.punctuality.trips,
        "CPU seconds": cpu_s,
    }
    return plan, figures


def main() -> None:
    """Print the totals with and without batteries."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--clusters-of", type=int, default=25)
    parser.add_argument("--kwh", type=float, default=40)
    parser.add_argument("--plugs", type=int, default=2)
    parser.add_argument("--daily", action="store_true", help="the day must repeat for ever")
    given = parser.parse_args()

    warm_up_fully()
    plain, electric, lowest = Counter[str](), Counter[str](), 1.0
    for listed in read_problems(given.data / "santiago", given.clusters_of):
        charger = base_charger(listed.cluster.id, listed.cluster.base, 11, given.plugs)
        energy = Energy(BatteryRules(given.kwh), (charger,), DAY_S if given.daily else None)
        problem = replace(listed, rules=Settings().rules)
        plan, figures = measure(replace(problem, energy=energy))
        electric.update(figures)
        lowest = min([lowest, *(it for each in plan.itineraries for it in each.charges)])
        left_out = {each.trip_id: each.reason for each in plan.unplanned}
        for trip_id, reason in left_out.items():
            print(f"Unplanned {trip_id}: {reason}")
        served = tuple(trip for trip in problem.trips if trip.id not in left_out)
        plain.update(measure(replace(problem, trips=served))[1])
    print(f"{'':22}{'no batteries':>14}{'batteries':>12}{'ratio':>8}")
    for name, without in plain.items():
        ratio = f"{electric[name] / without:8.3f}" if without else ""
        print(f"{name:22}{without:14,.1f}{electric[name]:12,.1f}{ratio}")
    print(f"The lowest charge at any stop is {lowest:.1%}, and the reserve is 10%.")


if __name__ == "__main__":
    main()
