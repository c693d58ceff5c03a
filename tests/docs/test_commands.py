"""The commands of the README and the tutorial, run as printed in a scratch folder."""

import json
import os
import shlex
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx
import pytest

from app.service.settings import ServiceSettings
from tests.docs.markdown import ROOT, shell_blocks, table_commands

README_COMMANDS = table_commands((ROOT / "README.md").read_text())
TIMEOUT_S = 600  # The first run compiles the solvers.


class Terminal:
    """A shell in a folder that holds the examples and a `./run`, as a checkout does."""

    def __init__(self, folder):
        self.folder = folder
        shutil.copytree(ROOT / "examples", folder / "examples")
        # The real script would first install into the checkout.
        (folder / "run").write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m app "$@"\n')
        (folder / "run").chmod(0o755)
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        settings = {f"COFLEET_{name.upper()}" for name in ServiceSettings.model_fields}
        self.environment = {
            **{name: value for name, value in os.environ.items() if name not in settings},
            "COFLEET_HOST": "127.0.0.1",
            "COFLEET_PORT": str(self.port),
            "COFLEET_DATA_DIR": str(folder / "data"),
            "no_proxy": "127.0.0.1",
        }

    def run(self, script):
        """Runs a script, which must succeed in every command, and returns its output."""
        ended = subprocess.run(
            ["bash", "-euo", "pipefail", "-c", script],
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=TIMEOUT_S,
        )
        assert ended.returncode == 0, ended.stdout + ended.stderr
        return ended.stdout

    @contextmanager
    def serving(self, command):
        """Keeps a `serve` command running for the block, which starts once it is ready."""
        log = self.folder / "serve.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                ["bash", "-c", f"exec {command}"],
                cwd=self.folder,
                env=self.environment,
                stdout=output,
                stderr=output,
            )
        try:
            deadline = time.monotonic() + TIMEOUT_S
            while "Ctrl-C stops it." not in log.read_text():
                assert process.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.1)
            yield
        finally:
            process.terminate()
            process.wait(60)

    def read_json(self, name):
        return json.loads((self.folder / name).read_text())


@pytest.fixture
def terminal(tmp_path):
    return Terminal(tmp_path)


def check_study(terminal, command):
    terminal.run(command)
    assert terminal.read_json("study/summary.json")["today"]["vehicles_owned"] == 8
    assert "<html" in (terminal.folder / "study/report.html").read_text()


def check_plan(terminal, command):
    terminal.run(command)
    plan = terminal.read_json("plan.json")
    sizes = [(each["fleet_size"], each["lower_bound"]) for each in plan["clusters"]]
    assert sorted(sizes) == [(1, 1), (2, 2)]
    assert plan["unplanned"] == []


def check_allocate(terminal, command):
    terminal.run(command)
    result = terminal.read_json("result.json")
    assert {each["request_id"] for each in result["assignments"]} == {"r1", "r2", "r3", "r4"}
    assert [each["request_id"] for each in result["refused"]] == ["r5"]


def check_serve(terminal, command):
    with terminal.serving(command):
        health = httpx.get(f"http://127.0.0.1:{terminal.port}/healthz", trust_env=False, timeout=60)
    assert health.status_code == 200


CHECKS = {
    "study": check_study,
    "plan": check_plan,
    "allocate": check_allocate,
    "serve": check_serve,
}


def test_the_readme_shows_each_main_command():
    assert {command.split()[1] for command in README_COMMANDS} == set(CHECKS)


@pytest.mark.parametrize("command", README_COMMANDS, ids=lambda command: command.split()[1])
def test_a_command_of_the_readme_runs_as_printed(terminal, command):
    CHECKS[command.split()[1]](terminal, command)


def test_the_tutorial_ends_in_a_booked_rental(terminal):
    blocks = shell_blocks((ROOT / "docs/tutorial.md").read_text())
    [serve] = [index for index, block in enumerate(blocks) if block.startswith("./run serve")]
    check_plan(terminal, "".join(blocks[:serve]))
    with terminal.serving(blocks[serve]):
        output = terminal.run("".join(blocks[serve + 1 :]))

    answers = [json.loads(line) for line in output.splitlines() if line.startswith("{")]
    households, trips, job, tariff, rental = answers
    assert (households["rows"], trips["rows"]) == (6, 18)
    assert (job["status"], job["fleet_after"]) == ("done", 3)
    assert tariff["currency"] == "CHF"
    assert (rental["status"], rental["price_minor"]) == ("confirmed", 1100)
    assert "T10:00:00" in rental["start"]
