"""One solver process, as its parent sees it."""

import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from threading import Event, Thread

from app.children import Child, python_child
from app.solver_pool.messages import Ended, Setup, receive, send

# A child is one core's worth of work. Idle threads of numerical libraries spin.
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class SolverProcess:
    """A solver process in a fresh interpreter.

    `on_message` is called from another thread with each of its messages, and with `Ended` last.
    """

    def __init__(self, setup: Setup, on_message: Callable[["SolverProcess", object], None]) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._spawned = Event()
        self._thread = Thread(target=self._attend, args=(setup, on_message), daemon=True)
        self._thread.start()

    @property
    def is_alive(self) -> bool:
        """Whether the process is starting or running."""
        return self._thread.is_alive()

    def tell(self, message: object) -> None:
        """Send the process a message. Nothing happens if it has ended."""
        if self._process and self._process.stdin:
            # A dead child is reported by `Ended`.
            with suppress(OSError, ValueError):
                send(self._process.stdin, message)

    def kill(self) -> None:
        """End the process, and wait until it is gone."""
        self._spawned.wait()
        if self._process:
            self._process.kill()
        self._thread.join()

    def _attend(self, setup: Setup, on_message: Callable[["SolverProcess", object], None]) -> None:
        try:
            with self._spawn() as child, child.process as process:
                try:
                    self.tell(setup)
                    for message in receive(process.stdout) if process.stdout else ():
                        on_message(self, message)
                except Exception:
                    process.kill()
                    raise
            reason = _how_it_ended(process.returncode)
        except Exception as error:
            reason = repr(error)
        on_message(self, Ended(reason))

    def _spawn(self) -> Child:
        try:
            child = python_child(
                "app.solver_pool.child_main",
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(sys.path)},
            )
            self._process = child.process
            return child
        finally:
            self._spawned.set()


def _how_it_ended(status: int) -> str:
    return f"signal {-status}" if status < 0 else f"exit status {status}"
