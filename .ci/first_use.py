"""Uses an installed `cofleet` as a newcomer would: the demo, its curl line, Ctrl-C, then a plan."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
from checks import free_port, require, wait_for
from sample import HOUSEHOLDS, TRIPS

_CURL = re.compile(r"^\s*(curl (?:.*\\\n)*.*)\n", re.MULTILINE)


def try_demo(cofleet: str, folder: Path) -> None:
    """Start the demo, book with the line that it prints, and stop it with Ctrl-C."""
    log = folder / "demo.log"
    with log.open("w") as output:
        command = [cofleet, "serve", "--demo", "--port", str(free_port())]
        demo = subprocess.Popen(command, stdout=output, stderr=output, process_group=0)
    try:
        wait_for("the curl line", lambda: _CURL.search(log.read_text()), demo)
        curl = _CURL.search(log.read_text())[1]
        answer = subprocess.check_output(["sh", "-c", curl], text=True, timeout=30)
        require(json.loads(answer).get("status") == "confirmed", f"no booking: {answer}")

        family = psutil.Process(demo.pid).children(recursive=True)
        os.killpg(demo.pid, signal.SIGINT)
        demo.wait(60)
        wait_for("all of the demo to end", lambda: all(map(has_ended, family)), limit_s=10)
        require("Traceback" not in log.read_text(), "the demo printed a traceback")
    finally:
        demo.kill()
        print(log.read_text())


def has_ended(process: psutil.Process) -> bool:
    """Tell whether the process has ended, even if it is not yet reaped."""
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def try_plan(cofleet: str, folder: Path) -> None:
    """Plan two neighbours, and require that they share one vehicle."""
    households, trips, out = (folder / name for name in ("h.csv", "t.csv", "plan.json"))
    households.write_text(HOUSEHOLDS)
    trips.write_text(TRIPS)
    subprocess.run([cofleet, "plan", households, trips, "--out", out], check=True, timeout=300)
    plan = json.loads(out.read_text())
    fleets = [cluster["fleet_size"] for cluster in plan["clusters"]]
    require(fleets == [1] and not plan["unplanned"], f"not the plan expected: {plan}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="cofleet data ") as scratch:
        for variable in [name for name in os.environ if name.startswith("COFLEET_")]:
            del os.environ[variable]
        os.environ["COFLEET_DATA_DIR"] = str(Path(scratch, "data"))
        # An empty cache, so that the servers are fetched. As root, Postgres has to reach it.
        Path(scratch).chmod(0o711)
        os.environ["XDG_CACHE_HOME"] = str(Path(scratch, "cache"))
        try_demo(sys.argv[1], Path(scratch))
        try_plan(sys.argv[1], Path(scratch))
