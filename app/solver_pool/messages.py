"""What a pool and its children say to each other, pickled over the child's standard streams."""

import pickle
from collections.abc import Iterator
from typing import IO, NamedTuple

from app.domain.plans import ClusterPlan, ClusterProblem, Effort
from app.domain.travel import Travel


class Setup(NamedTuple):
    """The first message to a child. `planner` names a module with `plan_cluster` and `warm_up`."""

    travel: Travel
    planner: str
    # What solves may allocate, on top of what the idle process holds.
    memory_mb: int
    # Whether solves will have a time limit. The module's `warm_up_fully` is then called too.
    is_timed: bool


class Imported(NamedTuple):
    """From a child: it has imported the planner, and waits for its turn to warm up."""


class WarmUp(NamedTuple):
    """To a child: it may now compile the planner, or load it compiled."""


class Ready(NamedTuple):
    """From a child: it takes batches from now on."""


class Batch(NamedTuple):
    """To a child: problems, each to be answered by any news and then one `Finished`."""

    problems: tuple[ClusterProblem, ...]
    effort: Effort
    # For all the problems together. If given, it takes the place of the effort.
    seconds: float | None
    threads: int


class Status(NamedTuple):
    """From a child: how far a long solve has come."""

    fleet_size: int
    lower_bound: int


class BestSoFar(NamedTuple):
    """From a child: a plan that has passed the check, while the solve goes on."""

    plan: ClusterPlan


class Finished(NamedTuple):
    """From a child: its final plan, which has passed the check, or why there is none."""

    plan: ClusterPlan | None
    error: str | None
    cpu_s: float
    # The kind of error, for metrics.
    cause: str | None = None


class Ended(NamedTuple):
    """About a child: its process is gone."""

    reason: str


def send(stream: IO[bytes], message: object) -> None:
    """Write one message to a stream, and flush it."""
    stream.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    stream.flush()


def receive(stream: IO[bytes]) -> Iterator[object]:
    """Yield messages until the other end goes, which it may do in the middle of one."""
    while True:
        try:
            yield pickle.load(stream)
        except (EOFError, pickle.UnpicklingError):
            return
