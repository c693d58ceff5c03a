"""What the scripts of this folder share."""

import socket
import subprocess
import sys
import time
from collections.abc import Callable


def require(condition: object, complaint: str) -> None:
    """End the script with the complaint unless the condition holds."""
    if not condition:
        sys.exit(f"FAILED: {complaint}")


def wait_for(
    what: str,
    condition: Callable[[], object],
    process: subprocess.Popen | None = None,
    limit_s: float = 400,
) -> None:
    """Wait for a condition. Give up at once if the process that should meet it has ended."""
    deadline = time.monotonic() + limit_s
    while not condition():
        require(process is None or process.poll() is None, f"it ended before {what}")
        require(time.monotonic() < deadline, f"waited {limit_s} s for {what}")
        time.sleep(0.5)


def free_port() -> int:
    """Return a loopback port that is free now."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]
