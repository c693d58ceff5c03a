"""A planner that misbehaves as its cluster's id says. It runs in the pool's real children."""

import ctypes
import os
import time
from dataclasses import replace
from pathlib import Path

from app.domain.errors import RouterError
from app.domain.plans import ClusterPlan, Explanation, Itinerary, Stop


def warm_up():
    if os.environ.get("UNRULY_START"):
        os._exit(3)
    if folder := os.environ.get("UNRULY_CACHE"):
        cache = Path(folder, "compiled")
        if not cache.exists():
            Path(folder, f"compiled-by-{os.getpid()}").touch()
            time.sleep(1.5)
            cache.touch()


def warm_up_fully():
    os.environ["UNRULY_WARM"] = "fully"


def plan_cluster(problem, travel, budget, on_plan, on_status):
    plan = _a_vehicle_each(problem, travel)
    invalid = replace(plan, itineraries=())
    for act in problem.cluster.id.split():
        match act:
            case "report":
                on_plan(plan)
            case "report-invalid":
                on_plan(invalid)
            case "invalid":
                return invalid
            case "use-time":
                on_status(9, 1)
                time.sleep(budget.left_s)
                on_status(3, 2)
            case "tell-warmth":
                return replace(plan, explanation=Explanation(os.environ.get("UNRULY_WARM", "")))
            case "print":
                os.write(1, b"noise\n")
            case "hang":
                # Like compiled code, this keeps every other thread of the process from running.
                ctypes.PyDLL(None).sleep(30)
            case "abort":
                os.kill(os.getpid(), 9)
            case "grow":
                _ = [bytearray(2**24) for _ in range(32)]
            case "router":
                raise RouterError("the router does not answer")
            case "raise":
                raise ZeroDivisionError
    return plan


def _a_vehicle_each(problem, travel):
    itineraries = tuple(
        Itinerary(
            trip.id,
            (
                Stop(trip.id, "pickup", trip.earliest_departure, trip.origin),
                Stop(trip.id, "dropoff", trip.latest_arrival, trip.destination),
            ),
        )
        for trip in problem.trips
    )
    drive_s = sum(travel.drive_s(trip.origin, trip.destination) for trip in problem.trips)
    return ClusterPlan(problem.cluster, itineraries, 0, drive_s, Explanation(str(os.getpid())))
