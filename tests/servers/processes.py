"""Killing and freezing the processes that a test has started."""

import os
import signal
import socket
from contextlib import contextmanager, suppress

import psutil

from app.children import Supervisor


def free_port():
    """Return a port of the loopback on which nothing listens."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def kill(supervisor: Supervisor, *, with_children=False) -> None:
    """Kill with -9. Postgres's backends would outlive their parent, and finish their work."""
    _send(signal.SIGKILL, _stop(supervisor, with_children))


@contextmanager
def frozen(supervisor: Supervisor, *, with_children=False):
    """Stop a process for the length of the block. Its kernel still accepts connections."""
    pids = _stop(supervisor, with_children)
    try:
        yield
    finally:
        _send(signal.SIGCONT, pids)


def _stop(supervisor, with_children):
    pid = supervisor.pid
    if pid is None:
        raise ProcessLookupError("it had died by itself")
    # The parent goes first, so that it starts no more.
    _send(signal.SIGSTOP, [pid])
    children = [each.pid for each in psutil.Process(pid).children() if with_children]
    _send(signal.SIGSTOP, children)
    return [pid, *children]


def _send(number, pids):
    for each in pids:
        with suppress(ProcessLookupError):
            os.kill(each, number)
