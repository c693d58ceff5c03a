"""Running the advised fleet, and one vehicle fewer and more, each on a core of its own."""

import pickle
import socket
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

from app.children import python_child
from app.domain.errors import CofleetError
from app.forecast.run import Outcome, run
from app.forecast.scheme import Fleet, Scenario, SharedSolvers, fleet_of, found
from app.in_memory import SimulatedClock

_CHANGES = {"fewer": -1, "more": 1}
FLEETS = 1 + len(_CHANGES)


def run_fleets(
    scenario: Scenario, seeds: int, on_day: Callable[[], object]
) -> dict[str, list[Outcome]]:
    """Return each fleet's outcome for each seed. `on_day` is called from several threads."""
    solvers = SharedSolvers(scenario.travel)
    advised = fleet_of(
        found(scenario, SimulatedClock(scenario.calendar.midnight(-1)), solvers, None)
    )
    # The children end first, which frees the threads that wait for them.
    with ThreadPoolExecutor(len(_CHANGES)) as threads, ExitStack() as children:
        others = {}
        for name, change in _CHANGES.items():
            ours, theirs = socket.socketpair()
            with theirs:
                handed = theirs.fileno()
                children.enter_context(python_child(__name__, handed, pass_fds=[handed]))
            others[name] = threads.submit(
                _ask, ours, scenario, advised.resized(change), seeds, on_day
            )
        own = [run(scenario, solvers, None, seed, on_day) for seed in range(seeds)]
        return {"advised": own} | {name: each.result() for name, each in others.items()}


def _ask(
    child: socket.socket, scenario: Scenario, fleet: Fleet, seeds: int, on_day: Callable[[], object]
) -> list[Outcome]:
    """The child sends None after each day, and then its outcomes or an error."""
    try:
        with child, child.makefile("rb") as stream:
            child.sendall(pickle.dumps((scenario, fleet, seeds)))
            while (answer := pickle.load(stream)) is None:
                on_day()
    except (EOFError, OSError) as error:
        raise CofleetError("a process of the forecast ended early") from error
    if isinstance(answer, str):
        raise CofleetError(answer)
    return list(answer)


def _answer(parent: socket.socket) -> None:
    scenario, fleet, seeds = pickle.load(parent.makefile("rb"))
    solvers, on_day = SharedSolvers(scenario.travel), partial(parent.sendall, pickle.dumps(None))
    try:
        answer: object = [run(scenario, solvers, fleet, seed, on_day) for seed in range(seeds)]
    except CofleetError as error:
        answer = str(error)
    parent.sendall(pickle.dumps(answer))


if __name__ == "__main__":
    _answer(socket.socket(fileno=int(sys.argv[1])))
