"""The service as `./run` starts it: its own servers, worker and clock, with nothing set."""

import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import datetime

import httpx
import psutil

from app.embedded.servers import running_database_url
from app.store.postgres import database
from tests.scheme import answer
from tests.serving import eventually

# The first start also compiles the solver.
PATIENCE_S = 600
DAY_S = 86_400


@contextmanager
def running(folder, *flags):
    """Run `cofleet serve` with these flags, on a free port and with its data in the folder."""
    log, data = folder / "serve.log", folder / "data"
    command = [sys.executable, "-m", "app", "serve", *flags, "--port", "0", "--data-dir", data]
    unset = {name: it for name, it in os.environ.items() if not name.startswith("COFLEET_")}
    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, env=unset)
    try:
        eventually(lambda: "Ctrl-C" in log.read_text() or process.poll() is not None, PATIENCE_S)
        assert process.poll() is None, log.read_text()
        url = re.search(r"is at (http://127\.0\.0\.1:\d+)", log.read_text())[1]
        key = (data / "admin-token").read_text().strip()
        headers = {"Authorization": f"Bearer {key}"}
        # A connection that is kept may be one that the service is just closing.
        limits = httpx.Limits(max_keepalive_connections=0)
        with httpx.Client(
            base_url=f"{url}/v1", headers=headers, timeout=120, limits=limits, trust_env=False
        ) as http:
            yield Service(process, data, url, key, http)
    finally:
        process.terminate()
        process.wait()


class Service:
    """A running service, which the test reads as its operator."""

    def __init__(self, process, data, url, key, http):
        self._process, self._data = process, data
        self.url, self.key, self.http = url, key, http

    def get(self, path, **query):
        return answer(self.http.get(path, params=query))

    def now(self):
        return datetime.fromisoformat(self.get("/me")["now"])

    def set_clock(self, unix_s):
        """Move the scheme's time, which is that of its own Postgres. It runs on from there."""
        with (
            database.connected(running_database_url(self._data)) as engine,
            engine.begin() as connection,
        ):
            run = connection.exec_driver_sql
            if not run("SELECT to_regproc('pg_catalog.real_clock')").scalar():
                run("ALTER FUNCTION pg_catalog.clock_timestamp RENAME TO real_clock")
                # A change of schemas makes every session resolve its prepared statements anew.
                run("CREATE SCHEMA replanned")
            run(
                "CREATE OR REPLACE FUNCTION pg_catalog.clock_timestamp() RETURNS timestamptz "
                f"LANGUAGE sql RETURN real_clock() + interval '{unix_s - time.time():f} s'"
            )
        eventually(lambda: self.now().timestamp() >= unix_s - 1)

    def go_to_next_day(self):
        """Let a day pass, and wait for the extension of the plan that this brings."""
        before = self.get("/me")["bookable_until"]
        self.set_clock(self.now().timestamp() + DAY_S)
        # A worker looks once a minute. Its supervisor starts another, which looks at once.
        children = psutil.Process(self._process.pid).children()
        next(each for each in children if each.cmdline()[-1:] == ["worker"]).terminate()
        eventually(lambda: self.get("/me")["bookable_until"] > before, 180)
