"""A process that owns both servers, for the tests to signal and kill."""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg

from app.embedded.servers import postgres_server, redis_server

ROOT = Path(__file__).parents[2]


def sql(url, statement):
    with psycopg.connect(url.replace("+psycopg", ""), autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def eventually(condition, limit_s=30):
    deadline = time.monotonic() + limit_s
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True


def is_gone(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def owner(data_dir: Path) -> Iterator[tuple[subprocess.Popen, str]]:
    """Yields it, leading a process group as a terminal's job does, and its database's URL."""
    command = [sys.executable, "-m", "tests.embedded.owner", data_dir]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, process_group=0) as process:
        try:
            yield process, json.loads(process.stdout.readline())
        finally:
            process.kill()


def _own(data_dir: Path) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with postgres_server(data_dir) as postgres, redis_server(data_dir) as redis:
        pids = postgres.pid, redis.pid
        try:
            os.write(1, json.dumps(postgres.url).encode() + b"\n")
            time.sleep(120)
        except KeyboardInterrupt:
            time.sleep(0.5)  # Time for the servers to act on the signal, had it reached them.
            undisturbed = (postgres.pid, redis.pid) == pids
            sql(postgres.url, f"CREATE TABLE farewell AS SELECT {undisturbed}")


if __name__ == "__main__":
    _own(Path(sys.argv[1]))
