"""What a pool and its children say to each other, pickled over the child's standard streams."""

import pickle
from collections.abc import Iterator
from typing import IO, NamedTuple

from app.domain.plans import ClusterPlan, ClusterProblem, Effort
from app.domain.travel import Travel


class Setup(NamedTuple):
    """The first word to a child. `planner` names a module with `plan_cluster` and `warm_up`."""

    travel: Travel
    planner: str


class Imported(NamedTuple):
    """The child waits for its turn to warm up."""


class WarmUp(NamedTuple):
    """The child may compile the planner, or load it compiled."""


class Ready(NamedTuple):
    """The child takes batches from now on."""


class Batch(NamedTuple):
    """Each problem is answered in turn, by any number of `Progress` and then one `Finished`."""

    problems: tuple[ClusterProblem, ...]
    effort: Effort


class Progress(NamedTuple):
    """A plan that has passed the check."""

    plan: ClusterPlan


class Finished(NamedTuple):
    """A plan that has passed the check, or why the solve ended without one."""

    plan: ClusterPlan | None
    error: str | None
    cpu_s: float


class Ended(NamedTuple):
    """The child is gone."""

    reason: str


def send(stream: IO[bytes], message: object) -> None:
    stream.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    stream.flush()


def receive(stream: IO[bytes]) -> Iterator[object]:
    """Messages until the other end goes, which it may do in the middle of one."""
    while True:
        try:
            yield pickle.load(stream)
        except (EOFError, pickle.UnpicklingError):
            return
