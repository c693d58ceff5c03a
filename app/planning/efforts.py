"""How much work each effort may do. Every limit counts work, so a plan repeats exactly."""

import math
from typing import NamedTuple


class Round(NamedTuple):
    """One attempt to save a vehicle, and then one to prove that none can be saved."""

    steps_per_trip: int
    proof_work: int


# Most gaps close in the first round, so each is far shorter than the next.
DEFAULT_ROUNDS = (Round(5, 20_000), Round(50, 200_000), Round(500, 1_000_000))
THOROUGH_ROUNDS = (Round(2_000, 20_000_000), Round(10_000, 100_000_000))

# Search steps for each trip.
SERVING_STEPS = 60
FITTING_STEPS = 10
FORCING_STEPS = 10
DRIVING_STEPS = {"default": 40, "thorough": 400}
PUNCTUALITY_STEPS = {"default": 20, "thorough": 400}
ON_TIME_STEPS = {"default": 100, "thorough": 600}
ONE_MORE_STEPS = 8
# Search steps for each shift that is tried.
SHIFT_STEPS = 25

# How often a running cluster is planned again from its own plan, while that changes it.
MOST_REPLANS = 8

# A step takes longer the more trips there are, so beyond this many a search gets fewer steps.
MANY_TRIPS = 150


class SolverLimit(NamedTuple):
    """The most trips that CP-SAT is given, and its work in deterministic seconds."""

    most_trips: int
    work: float
    # A week's days are much alike, so where it fails on some it would fail on the rest.
    most_failures: int = 2


FLEET_SOLVER = {"default": SolverLimit(30, 0.3), "thorough": SolverLimit(60, 10.0, 7)}
DRIVING_SOLVER = SolverLimit(15, 0.2)


def steps_for(trips: int, steps_per_trip: int) -> int:
    """Return how many steps a search over this many trips may take."""
    return steps_per_trip * min(trips, math.isqrt(MANY_TRIPS**3 // max(trips, 1)))
