"""Child processes that cannot outlive this one, and that come back when they die."""

import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from app.domain.errors import CofleetError

log = logging.getLogger(__name__)

# The read ends when the parent's end of the pipe closes, which the kernel does on any death.
# Whatever the first signal leaves of the group is then killed.
_WATCH = """
trap '' HUP INT QUIT TERM
read -r _
kill -s "$0" 0
sleep 1
kill -s KILL 0
"""
_POLL_S = 0.1
_LONGEST_PAUSE_S = 5.0


class Child:
    """A process that ends with this one, even on kill -9, and takes its own children along.

    It runs in a process group of its own, so Ctrl-C at the terminal reaches the parent alone.
    The group's leader is a shell that waits for the parent's death. Unlike PR_SET_PDEATHSIG,
    that is not particular to Linux, nor bound to the thread that started the child.
    """

    def __init__(
        self,
        command: Sequence[str | Path],
        *,
        stop_signal: signal.Signals = signal.SIGTERM,
        orphan_signal: signal.Signals = signal.SIGKILL,
        grace_s: float = 30,
        **popen_options: Any,
    ) -> None:
        self._stop_signal = stop_signal
        self._grace_s = grace_s
        self._watcher = subprocess.Popen(
            ["/bin/sh", "-c", _WATCH, orphan_signal.name.removeprefix("SIG")],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        try:
            options = {"stdin": subprocess.DEVNULL, **popen_options}
            self.process = subprocess.Popen(command, process_group=self._watcher.pid, **options)
        except BaseException:
            self._end_group()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def pid(self) -> int:
        """Its process id."""
        return self.process.pid

    @property
    def alive(self) -> bool:
        """Whether it is still running."""
        return self.process.poll() is None

    def stop(self) -> None:
        """Ask it to end, and kill it if it has not done so within its grace period."""
        try:
            self.process.send_signal(self._stop_signal)
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(self._grace_s)
        finally:
            self.kill()

    def kill(self) -> None:
        """Kill it and its own children at once."""
        self.process.kill()
        self._end_group()
        self.process.wait()

    def _end_group(self) -> None:
        # Until the watcher is reaped, no other group can be given its id.
        if self._watcher.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._watcher.pid, signal.SIGKILL)
            self._watcher.communicate()


def python_child(module: str, *arguments: object, **options: Any) -> Child:
    """Run one of cofleet's modules in a fresh interpreter.

    `multiprocessing` would import the parent's main module again.
    """
    # -P keeps the working folder off the path, where another package named `app` may lie.
    return Child([sys.executable, "-P", "-m", module, *map(str, arguments)], **options)


class Supervisor:
    """Keeps a child running from `start` until `stop` or `kill`. Each may be called again."""

    def __init__(self, name: str, launch: Callable[[], Child]) -> None:
        self._name = name
        self._launch = launch
        self._child: Child | None = None
        self._thread: threading.Thread | None = None
        self._released = threading.Event()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def pid(self) -> int | None:
        """The child's process id, or None while no child is running."""
        child = self._child
        return child.pid if child and child.alive else None

    def start(self) -> None:
        """Start the child, and start it again whenever it dies."""
        if self._thread is None:
            self._child = self._launch()
            self._released.clear()
            self._thread = threading.Thread(target=self._supervise, name=self._name, daemon=True)
            self._thread.start()

    def stop(self) -> None:
        """Stop restarting the child, and ask it to end."""
        if child := self._release():
            child.stop()

    def kill(self) -> None:
        """Stop restarting the child, and kill it."""
        if child := self._release():
            child.kill()

    def _release(self) -> Child | None:
        self._released.set()
        if self._thread:
            self._thread.join()
        child, self._child, self._thread = self._child, None, None
        return child

    def _supervise(self) -> None:
        # The pause doubles with each death and wears off with life, so a crash loop stays slow.
        pause_s = _POLL_S
        while not self._released.wait(_POLL_S):
            if self._child and self._child.alive:
                pause_s = max(_POLL_S, pause_s - _POLL_S)
            elif not self._released.wait(pause_s):
                self._relaunch()
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    def _relaunch(self) -> None:
        log.warning("%s has ended; starting it again", self._name)
        if self._child:
            self._child.kill()
        try:
            self._child = self._launch()
        except (CofleetError, OSError) as error:
            log.error("%s", error)
