"""Real processes to break: Postgres and its standby, Redis, two API processes and two workers.

Each comes back as it would under `cofleet serve`, by the product's own supervisor.
"""

import os
import select
import socket
import socketserver
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from sqlalchemy import text

from app.bootstrap import open_context
from app.children import Child, Supervisor
from app.cli.connections import prepare_to_run
from app.embedded.redis import Redis
from app.embedded.servers import redis_server
from app.service.context import AppContext
from app.service.settings import ServiceSettings
from tests.servers.postgres import Pair, running_pair
from tests.servers.processes import frozen
from tests.system.unguarded import SCHEMA_CHANGES

TOKEN = "fault-run-token"
_SETTINGS = {
    "admin_token": TOKEN,
    "timezone": "UTC",
    "jobs": 1,
    "hold_s": 4,
    "improve_every_s": 30,
    "log_level": "warning",
}
_ROOT = Path(__file__).parents[2]


class Tripwire(socketserver.ThreadingUnixStreamServer):
    """Relays an API process's talk with Redis. When set, its next news of a commit is its end."""

    daemon_threads = True

    def __init__(self, path, redis_url):
        super().__init__(str(path), None)
        self.url = f"unix://{path}"
        self._redis_path = unquote(urlsplit(redis_url).path)
        self._trip = None
        self._may_be_mending = False

    def set(self, trip):
        """Call `trip` when the process next publishes a commit of its own."""
        self._trip = trip

    def finish_request(self, client, _):
        """Relay one connection."""
        with suppress(OSError), socket.socket(socket.AF_UNIX) as redis:
            redis.connect(self._redis_path)
            while True:
                for source in select.select([client, redis], [], [])[0]:
                    data = source.recv(1 << 16)
                    if not data or (source is client and self._is_tripped_by(data)):
                        return
                    (redis if source is client else client).sendall(data)

    def _is_tripped_by(self, data):
        # A process that passes on another's commit has first asked what Redis shows.
        self._may_be_mending |= b"HMGET" in data
        if b"EVALSHA" not in data or b'["v:' not in data:
            return False
        is_own_commit, self._may_be_mending = not self._may_be_mending, False
        if not (is_own_commit and self._trip):
            return False
        trip, self._trip = self._trip, None
        trip()
        return True


class Api(Supervisor):
    """Each life has a new port, so a dead one refuses connections."""

    def __init__(self, module, tripwire, environment, **options):
        super().__init__("An API process", self._launch_on_a_new_port)
        self.port, self.tripwire = None, tripwire
        self.is_frozen, self.thawed_at = False, 0.0
        self._command = [sys.executable, "-m", *module]
        self._options = {"env": environment | {"COFLEET_REDIS_URL": tripwire.url}, **options}

    def is_listening(self):
        """Return whether the process has started, and has not been killed."""
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", self.port)) == 0

    @contextmanager
    def frozen(self):
        """Stop the process for the length of the block."""
        self.is_frozen = True
        with frozen(self):
            yield
            self.is_frozen, self.thawed_at = False, time.monotonic()

    def _launch_on_a_new_port(self):
        with socket.socket() as listener:
            listener.bind(("127.0.0.1", 0))
            self.port, descriptor = listener.getsockname()[1], listener.fileno()
            return Child([*self._command, str(descriptor)], pass_fds=[descriptor], **self._options)


class Stack(NamedTuple):
    """The running processes."""

    postgres: Pair
    redis: Redis
    apis: list[Api]
    workers: list[Supervisor]
    # For looking at the stores. It changes nothing.
    context: AppContext


@contextmanager
def running_stack(folder: Path, without: str | None):
    """Start all the processes, optionally without one of the service's guards."""
    with ExitStack() as stack:
        postgres = stack.enter_context(running_pair(folder))
        redis = stack.enter_context(redis_server(folder / "data"))
        chosen = _SETTINGS | {"database_url": postgres.url(), "redis_url": redis.url}
        settings = ServiceSettings(**chosen | {"database_url": postgres.url(relayed=False)})
        prepare_to_run(settings)
        context = stack.enter_context(open_context(settings))
        with context.engine.begin() as connection:
            for statement in SCHEMA_CHANGES.get(without, ()):
                connection.execute(text(statement))

        environment = os.environ | {f"COFLEET_{key.upper()}": str(it) for key, it in chosen.items()}
        log = stack.enter_context((folder / "service.log").open("ab"))
        options = {"cwd": _ROOT, "stdout": log, "stderr": log, "grace_s": 5}
        module = ["app.api.process"]
        start_worker = partial(
            Child, [sys.executable, "-m", "app", "worker"], env=environment, **options
        )
        apis, workers = [], []
        for number in range(2):
            # Beside Redis's own socket, where the path is known to be short enough.
            path = Path(unquote(urlsplit(redis.url).path)).with_name(f"wire{number}")
            tripwire = stack.enter_context(Tripwire(path, redis.url))
            threading.Thread(target=tripwire.serve_forever, args=[0.05], daemon=True).start()
            stack.callback(tripwire.shutdown)
            apis.append(stack.enter_context(Api(module, tripwire, environment, **options)))
            workers.append(stack.enter_context(Supervisor("A worker", start_worker)))
        try:
            yield Stack(postgres, redis, apis, workers, context)
        finally:
            for each in (*apis, *workers):
                each.kill()
