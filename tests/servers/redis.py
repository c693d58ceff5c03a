"""Redis servers with flags of a test's own, and a pair that can fail over."""

import subprocess
from contextlib import ExitStack, contextmanager, suppress

from redis import RedisError

from app.children import Child
from app.embedded.programs import redis_program
from app.store.redis import vehicles as redis_vehicles
from tests.servers.processes import free_port
from tests.servers.relay import relay_to
from tests.serving import eventually


@contextmanager
def redis_at(url, folder, *flags):
    """Run a server, and yield a client of it."""

    def answers():
        with suppress(RedisError):
            return client.ping()

    command = [redis_program(), "--bind", "127.0.0.1", "--save", "", *map(str, flags)]
    with (
        Child(command, cwd=folder, stdout=subprocess.DEVNULL),
        redis_vehicles.connect(url) as client,
    ):
        eventually(answers)
        yield client


class RedisPair:
    """A primary and its replica, behind one address that follows the primary."""

    def __init__(self, primary, replica, relay):
        self.primary, self._replica, self._relay = primary, replica, relay
        self.url = f"redis://127.0.0.1:{relay.port}"

    def fail_over(self):
        """Swap the roles. Open connections stay with the old primary."""
        old, new = self.primary, self._replica
        eventually(lambda: old.info("replication").get("slave0", {}).get("state") == "online")
        old.execute_command("FAILOVER")
        eventually(lambda: new.info("replication")["role"] == "master")
        eventually(lambda: old.info("replication")["master_failover_state"] == "no-failover")
        self._relay.to_port = new.info("server")["tcp_port"]
        self.primary, self._replica = new, old


@contextmanager
def redis_pair(folder):
    """Run a primary and a replica."""
    ports, quick = (free_port(), free_port()), ("--repl-diskless-sync-delay", 0)
    with ExitStack() as stack:
        primary, replica = (
            stack.enter_context(redis_at(f"redis://127.0.0.1:{it}", folder, "--port", it, *quick))
            for it in ports
        )
        replica.replicaof("127.0.0.1", ports[0])
        yield RedisPair(primary, replica, stack.enter_context(relay_to(ports[0])))
