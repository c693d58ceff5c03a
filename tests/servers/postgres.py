"""Postgres as it is rented: on a TCP port, with a synchronous standby that can take over."""

import os
import shutil
import signal
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psycopg

from app.children import Child, Supervisor
from app.embedded.account import account_for, seen_from_inside
from app.embedded.programs import postgres_bin_dir
from tests.servers.disk import own_disk
from tests.servers.processes import free_port, kill
from tests.servers.relay import relay_to
from tests.serving import eventually

_SETTINGS = {
    "listen_addresses": "127.0.0.1",
    "unix_socket_directories": "",
    "max_connections": 300,
    "max_wal_size": "96MB",
    "wal_keep_size": "96MB",
    "wal_retrieve_retry_interval": "200ms",
    "log_checkpoints": "off",
}


class Host(Supervisor):
    """One Postgres server with a disk of its own, and a relay in front of it."""

    def __init__(self, folder: Path, stack: ExitStack):
        super().__init__("Postgres", self._launch_server)
        self._account = account_for(folder)
        self._bin_dir = postgres_bin_dir(self._account)
        self.disk = stack.enter_context(own_disk(folder, self._account))
        self.port = free_port()
        self.relay = stack.enter_context(relay_to(self.port))
        self._log = stack.enter_context(folder.with_suffix(".log").open("ab"))
        self._data = self.disk.folder / "data"
        stack.callback(self.stop)

    def create(self, *, standby_of=None):
        """Start the server on new data, which is empty or else follows another host's."""
        shutil.rmtree(self._data, ignore_errors=True)
        self._data.mkdir()
        self._account.take(self._data)
        if standby_of:
            source = ["--dbname", standby_of.url(), "--write-recovery-conf", "--checkpoint=fast"]
            child = self._run("pg_basebackup", "--no-sync", "--no-manifest", *source)
        else:
            child = self._run("initdb", "-Ucofleet", "-Atrust", "-EUTF8", "--locale=C", "--no-sync")
        with child:
            assert child.process.wait(180) == 0, f"see {self._log.name}"
        self.start()
        self.wait_until_up()

    def url(self, database="postgres", user="cofleet"):
        """Return the URL that leads straight to this server."""
        return f"postgresql://{user}@127.0.0.1:{self.port}/{database}"

    def ask(self, statement, database="postgres"):
        """Run a statement, and return the first column of any rows."""
        with psycopg.connect(self.url(database), autocommit=True, connect_timeout=30) as connection:
            cursor = connection.execute(statement)
            return [row[0] for row in cursor] if cursor.description else []

    def configure(self, name, value):
        """Change a setting of the running server."""
        self.ask(f"ALTER SYSTEM SET {name} = '{value}'")
        self.ask("SELECT pg_reload_conf()")

    def wait_until_up(self):
        """Wait until the server answers."""

        def answers():
            with suppress(psycopg.OperationalError):
                return self.ask("SELECT 1")

        eventually(answers, 180)

    def _launch_server(self):
        (self._data / "postmaster.pid").unlink(missing_ok=True)
        flags = (f"--{name}={value}" for name, value in {**_SETTINGS, "port": self.port}.items())
        return self._run("postgres", *flags)

    def _run(self, program, *flags):
        return Child(
            [self._bin_dir / program, "-D", seen_from_inside(self._data), *flags],
            cwd=self._data,
            env={"PATH": os.defpath, "LC_ALL": "C"},
            stdout=self._log,
            stderr=subprocess.STDOUT,
            # "Immediate" shutdown, which frees the server's shared memory all the same.
            stop_signal=signal.SIGQUIT,
            orphan_signal=signal.SIGQUIT,
            **self._account.popen_options,
        )


class Pair:
    """A primary and its synchronous standby."""

    def __init__(self, primary: Host, standby: Host):
        self.primary, self.standby = self.hosts = primary, standby

    def url(self, database="postgres", *, relayed=True):
        """Return a URL that names both hosts."""
        ports = (each.relay.port if relayed else each.port for each in self.hosts)
        return f"postgresql://cofleet@{','.join(f'127.0.0.1:{it}' for it in ports)}/{database}"

    def add_standby(self):
        """Make a new standby, and wait until every commit waits for it."""
        self.standby.create(standby_of=self.primary)
        self.primary.configure("synchronous_standby_names", "*")
        is_sync = "SELECT 1 FROM pg_stat_replication WHERE sync_state = 'sync'"
        eventually(lambda: self.primary.ask(is_sync), 180)

    def fail_over(self):
        """Kill the primary for good, and promote the standby. Its old connections fall silent."""
        self.primary.relay.silence()
        kill(self.primary, with_children=True)
        self.primary.kill()
        self.primary, self.standby = self.standby, self.primary
        assert self.primary.ask("SELECT pg_promote(wait_seconds => 180)") == [True]


@contextmanager
def running_pair(folder: Path):
    """Run a primary and a standby for the length of the block."""
    with ExitStack() as stack:
        pair = Pair(Host(folder / "one", stack), Host(folder / "two", stack))
        pair.primary.create()
        pair.add_standby()
        yield pair
