"""Runs the commands, variables and health checks of docker-compose.yml as plain processes.

Its one argument is the PATH that stands in for the images. Only what containers would keep apart
is rewritten: hosts become loopback, ports become free ones, and mounts become scratch folders.
"""

import os
import re
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from graphlib import TopologicalSorter
from pathlib import Path

import httpx
import yaml
from checks import free_port, require, wait_for
from sample import HOUSEHOLDS, REQUEST, TRIPS

from app.embedded.children import Child

PORTS = {port: str(free_port()) for port in ("5000", "5432", "6379", "8000")}
# It has characters that would break a URL.
DOT_ENV = {"POSTGRES_PASSWORD": f"@:/%{secrets.token_hex(8)}"}


def read_services(scratch: Path) -> dict[str, dict]:
    text = Path("docker-compose.yml").read_text()
    text = re.sub(r"\$\$|\$\{(\w+):([-?])([^}]*)\}", interpolate, text)
    require_confinement(yaml.safe_load(text)["services"])
    text = re.sub(r"\b(postgres|redis)(?=:\d)|\b0\.0\.0\.0\b", "127.0.0.1", text)
    text = re.sub(rf"\b({'|'.join(PORTS)})\b", lambda found: PORTS[found[0]], text)
    paths = {
        "/data": scratch / "data",
        "/roads": scratch / "roads",
        "/map.osm.pbf": os.environ["COFLEET_TEST_MONACO"],
        "/opt/osrm": Path(os.environ["COFLEET_TEST_OSRM_BIN"]).parent,
    }
    for number, (inside, outside) in enumerate(paths.items()):
        # By way of a link, whose name needs no quoting.
        link = scratch / f"mount-{number}"
        link.symlink_to(outside)
        text = text.replace(f" {inside}", f" {link}")
    (scratch / "data").mkdir(mode=0o700)
    (scratch / "roads").mkdir()
    return yaml.safe_load(text)["services"]


def interpolate(found: re.Match) -> str:
    name, operator, default = found.groups()
    if name is None:
        return "$"
    return DOT_ENV[name] if operator == "?" else DOT_ENV.get(name, default)


def require_confinement(services: dict[str, dict]) -> None:
    for name, service in services.items():
        for port in service.get("ports", []):
            require(port.startswith("127.0.0.1:"), f"{name} publishes {port} beyond loopback")


class Stack(ExitStack):
    def __init__(self, scratch: Path, path: str) -> None:
        super().__init__()
        self.scratch = scratch
        self.path = path
        self.services = read_services(scratch)
        self.running: dict[str, Child] = {}

    def options(self, name: str) -> dict:
        service = self.services[name]
        variables = {key: value or "" for key, value in service.get("environment", {}).items()}
        return {
            "env": {"PATH": self.path, "HOME": str(self.scratch), **variables},
            "cwd": service.get("working_dir", self.scratch),
        }

    def up(self) -> None:
        needs = {name: service.get("depends_on", {}) for name, service in self.services.items()}
        for name in TopologicalSorter(needs).static_order():
            self.start(name)

    def start(self, name: str) -> None:
        service, options = self.services[name], self.options(name)
        if name == "postgres":
            options = self.set_up_postgres(options)
        child = self.enter_context(Child(service["command"], **options))
        if "healthcheck" in service:
            wait_for(f"{name} to be healthy", lambda: self.is_healthy(name), child.process)
            self.running[name] = child
        else:
            require(child.process.wait(120) == 0, f"{name} failed")

    def is_healthy(self, name: str) -> bool:
        _, *command = self.services[name]["healthcheck"]["test"]
        return subprocess.run(command, capture_output=True, **self.options(name)).returncode == 0

    def set_up_postgres(self, options: dict) -> dict:
        """What the entry point of the Postgres image does with its variables."""
        folder = self.scratch / "postgres"
        folder.mkdir()
        shutil.chown(folder, "postgres")
        variables = options["env"] | {"PGDATA": str(folder), "PGPORT": PORTS["5432"]}
        options = options | {"env": variables, "user": "postgres"}
        script = """
            initdb --username "$POSTGRES_USER" --auth scram-sha-256 --encoding UTF8 --no-sync \
                --pwfile <(printf '%s\\n' "$POSTGRES_PASSWORD")
            echo "CREATE DATABASE $POSTGRES_DB" | postgres --single postgres
        """
        subprocess.run(["bash", "-ec", script], stdout=subprocess.DEVNULL, check=True, **options)
        return options | {"stop_signal": signal.SIGINT}

    def run(self, name: str, *command: str, **variables: str) -> None:
        options = self.options(name)
        options["env"] |= variables
        subprocess.run(command, check=True, timeout=120, **options)

    def stop(self, name: str) -> None:
        child = self.running.pop(name)
        child.stop()
        require(child.process.returncode != -signal.SIGKILL, f"{name} did not stop on SIGTERM")


def plan_and_book(token: str) -> None:
    with httpx.Client(
        base_url=f"http://127.0.0.1:{PORTS['8000']}/v1",
        headers={"Authorization": f"Bearer {token}"},
        timeout=30,
        trust_env=False,
    ) as api:
        for route, body in (("/admin/households", HOUSEHOLDS), ("/admin/trips", TRIPS)):
            api.post(route, content=body, headers={"Content-Type": "text/csv"}).raise_for_status()
        plan = "/admin/plans/" + api.post("/admin/plans", json={}).raise_for_status().json()["id"]
        wait_for("the plan", lambda: api.get(plan).json()["status"] in ("done", "failed"))
        answer = api.post("/rentals", json=REQUEST)
        require(answer.status_code == 201, f"no booking: {answer.text} {api.get(plan).text}")


def back_up_and_restore(stack: Stack) -> None:
    """Into a second database of the same server."""
    url = stack.services["api"]["environment"]["COFLEET_DATABASE_URL"]
    stack.run("api", "cofleet", "backup", "backup.zip")
    stack.run("api", "psql", url, "--command", "CREATE DATABASE restored")
    restored = url.rpartition("/")[0] + "/restored"
    stack.run("migrate", "cofleet", "restore", "backup.zip", COFLEET_DATABASE_URL=restored)
    stack.run("migrate", "cofleet", "verify", COFLEET_DATABASE_URL=restored)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder), sys.argv[1]) as stack:
        stack.scratch.chmod(0o711)
        stack.up()
        plan_and_book((stack.scratch / "data" / "admin-token").read_text().strip())
        stack.run("api", "cofleet", "verify")
        back_up_and_restore(stack)
        stack.stop("api")
        stack.stop("worker")
    print("The compose file's services plan and book.")


if __name__ == "__main__":
    main()
