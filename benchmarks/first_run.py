"""Times a clean clone from `./run` to a booked rental, for two revisions in turn.

    python -m benchmarks.first_run OLD_REVISION NEW_REVISION

Each has an empty home folder, so nothing is cached: no package, server or compiled code.
"""

import argparse
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_CURL = re.compile(r"^curl .*")
_INSTALLED = ".venv/.installed-cofleet"


def time_first_run(revision: str) -> tuple[float, float]:
    """Return the seconds until the packages were installed, and until the rental was booked."""
    with tempfile.TemporaryDirectory(prefix="cofleet-first-run-") as scratch:
        home, clone = Path(scratch), Path(scratch, "cofleet")
        home.chmod(0o711)  # As root, Postgres runs under another account.
        commit = _git("-C", ROOT, "rev-parse", "--verify", f"{revision}^{{commit}}")
        _git("clone", "--quiet", "--no-checkout", ROOT, clone)
        _git("-C", clone, "checkout", "--quiet", commit)
        started, wall_clock = time.perf_counter(), time.time()
        command = [clone / "run", "--port", "0"]
        with subprocess.Popen(command, env=_variables(home), stdout=subprocess.PIPE) as demo:
            try:
                _book(next(filter(_CURL.match, map(bytes.decode, demo.stdout)), None))
                booked_s = time.perf_counter() - started
            finally:
                demo.send_signal(signal.SIGINT)
                demo.communicate()
        return (clone / _INSTALLED).stat().st_mtime - wall_clock, booked_s


def _variables(home: Path) -> dict[str, str]:
    """Keep pip's settings, which may name a mirror, and drop whatever could name a cache."""
    dropped = "COFLEET_", "NUMBA_", "XDG_", "PIP_CACHE", "UV_CACHE", "PYTHON"
    kept = {name: value for name, value in os.environ.items() if not name.startswith(dropped)}
    config = os.environ.get("XDG_CONFIG_HOME") or str(Path.home() / ".config")
    return kept | {"HOME": str(home), "XDG_CONFIG_HOME": config}


def _book(curl: str | None) -> None:
    if curl is None:
        sys.exit("The demo ended before it printed its curl line.")
    answer = subprocess.check_output(["sh", "-c", curl], text=True)
    if json.loads(answer).get("status") != "confirmed":
        sys.exit(f"No booking: {answer}")


def _git(*arguments: str | Path) -> str:
    return subprocess.check_output(["git", *arguments], text=True).strip()


def main() -> None:
    """Print the time of each revision, and their ratio."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old")
    parser.add_argument("new")
    arguments = parser.parse_args()
    totals = []
    for revision in (arguments.old, arguments.new):
        installed_s, booked_s = time_first_run(revision)
        print(
            f"{revision}: installed at {installed_s:.0f} s, booked at {booked_s:.0f} s", flush=True
        )
        totals.append(booked_s)
    print(f"new / old: {totals[1] / totals[0]:.2f}")


if __name__ == "__main__":
    main()
