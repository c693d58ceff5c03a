"""How much work each effort may do. Every limit counts work, so a plan repeats exactly."""

from typing import NamedTuple


class Round(NamedTuple):
    """One attempt to save vehicles, and then one by each bound to prove that none can be saved."""

    steps_per_trip: int
    partition_work: int = 0
    covering_work: int = 0


# Most gaps close in the first round, so each is far shorter than the next.
DEFAULT_ROUNDS = (
    Round(5, 20_000),
    Round(50, 200_000),
    Round(150, 1_000_000, 120_000_000),
    Round(350),
)
THOROUGH_ROUNDS = (
    Round(2_000, 20_000_000, 1_000_000_000),
    Round(10_000, 100_000_000, 2_000_000_000),
)
# Only a solve with time to spare gets this far.
TIMED_ROUNDS = (Round(100_000, 0, 10_000_000_000),)

# About how fast a core is, to cut work that cannot be interrupted down to the time that is left.
PARTITION_WORK_A_SECOND = 5_000_000
COVERING_WORK_A_SECOND = 60_000_000
SOLVER_WORK_A_SECOND = 0.3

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

# Planning again: steps for each trip to serve what waits, and steps to put one trip back on time.
REPLAN_STEPS = {"quick": 12, "default": 150}
RESTORING_STEPS = {"quick": 40, "default": 150}
# The most trips that are searched for one by one, to put them back on time. Most need no search.
MOST_RESTORED = 60

# How often a running cluster is planned again from its own plan, while that changes it.
MOST_REPLANS = 8

# The least search steps for an attempt to save several vehicles at once.
LEAST_STEPS_A_CUT = 4000

# A period of up to this many trips is left to the partition bound and CP-SAT.
FEW_TRIPS = 30
# With more than this many, a solve is long enough to hand over a plan before it ends.
MANY_TRIPS = 150
# Work on the fleet grows with a period's trips up to the first number, and again from the second.
# Between them only the busiest time is hard, and it is much the same work whatever lies around it.
_LEVEL_FROM, _LEVEL_UNTIL = 100, 1000


class SolverLimit(NamedTuple):
    """The most trips that CP-SAT is given, and its work in deterministic seconds."""

    most_trips: int
    work: float
    # A week's days are much alike, so where it fails on some it would fail on the rest.
    most_failures: int = 2


FLEET_SOLVER = {"default": SolverLimit(30, 0.3), "thorough": SolverLimit(60, 10.0, 7)}
DRIVING_SOLVER = SolverLimit(15, 0.2)
RECOMBINING_WORK = 0.3


def scaled(trips: int, work: int) -> int:
    """Return the work for a period of this many trips, given that for one of a few hundred."""
    return work * max(trips, _LEVEL_UNTIL) // _LEVEL_UNTIL


def steps_for(trips: int, steps_per_trip: int) -> int:
    """Return how many steps a search for a smaller fleet may take, over this many trips."""
    return scaled(trips, steps_per_trip * min(trips, _LEVEL_FROM))


def timed_steps(trips: int) -> int:
    """Return the steps after which a search over this many trips stops, though it has time left."""
    return 200 * trips**2
