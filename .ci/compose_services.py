"""Runs the commands, variables and health checks of docker-compose.yml, with no engine.

The services that the Dockerfile builds run in their images. The others run as plain processes,
from the PATH that is the one argument. Hosts become loopback, and ports become free ones.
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
import psutil
import yaml
from checks import free_port, require, wait_for
from containers import copy_out, in_image, user_of
from sample import HOUSEHOLDS, REQUEST, TRIPS

from app.children import Child

PORTS = {port: str(free_port()) for port in ("5000", "5432", "6379", "8000", "9100")}
# It has characters that would break a URL.
PASSWORD = f"@:/%{secrets.token_hex(8)}"
DOT_ENV = {"POSTGRES_PASSWORD": PASSWORD}
# A user who can write neither the package nor the cache of compiled code.
OPERATOR = 1234


def read_services() -> dict[str, dict]:
    """Read the compose file, with its variables, hosts and ports filled in."""
    text = Path("docker-compose.yml").read_text()
    text = re.sub(r"\$\$|\$\{(\w+):([-?])([^}]*)\}", interpolate, text)
    require_confinement(yaml.safe_load(text)["services"])
    text = re.sub(r"\b(postgres|redis)(?=:\d)|\b0\.0\.0\.0\b", "127.0.0.1", text)
    text = re.sub(rf"\b({'|'.join(PORTS)})\b", lambda found: PORTS[found[0]], text)
    return yaml.safe_load(text)["services"]


def interpolate(found: re.Match) -> str:
    """Return the value of one `${NAME:-default}`, `${NAME:?error}` or `$$`."""
    name, operator, default = found.groups()
    if name is None:
        return "$"
    return DOT_ENV[name] if operator == "?" else DOT_ENV.get(name, default)


def require_confinement(services: dict[str, dict]) -> None:
    """Fail if a service publishes a port beyond loopback."""
    for name, service in services.items():
        for port in service.get("ports", []):
            require(port.startswith("127.0.0.1:"), f"{name} publishes {port} beyond loopback")


class Stack(ExitStack):
    """The compose file's services. Leaving the block stops them."""

    def __init__(self, scratch: Path, path: str) -> None:
        super().__init__()
        self.scratch = scratch
        self.path = path
        self.services = read_services()
        self.running: dict[str, Child] = {}

    def launch(self, name: str, command: list[str], *flags: str, **variables: str) -> dict:
        """Return the arguments of `subprocess` that run a command as a part of the service."""
        service = self.services[name]
        variables = {
            key: it or "" for key, it in service.get("environment", {}).items()
        } | variables
        if "build" not in service:
            return {"args": command, "env": {"PATH": self.path, **variables}, "cwd": self.scratch}
        image = service["build"]["target"]
        require(user_of(image) not in ("", "0", "root"), f"{name} runs as root")
        volumes = [self.mount(image, volume) for volume in service.get("volumes", [])]
        if "working_dir" in service:
            flags = ("--workingdir", service["working_dir"], *flags)
        return {"args": in_image(image, command, variables, volumes, flags)}

    def mount(self, image: str, volume: str | dict) -> str:
        """Return a volume as buildah takes it. The only file that compose binds is the map."""
        if isinstance(volume, dict):
            copy = self.scratch / "map"
            if not copy.exists():
                shutil.copyfile(os.environ["COFLEET_TEST_MONACO"], copy).chmod(0o644)
            return f"{copy}:{volume['target']}:ro"
        name, inside = volume.split(":")
        if not (self.scratch / name).exists():
            copy_out(image, inside, str(self.scratch / name))
        return f"{self.scratch / name}:{inside}"

    def up(self) -> None:
        """Start every service, each after those that it depends on."""
        needs = {name: service.get("depends_on", {}) for name, service in self.services.items()}
        for name in TopologicalSorter(needs).static_order():
            self.start(name)

    def start(self, name: str) -> None:
        """Start a service, and wait until it is healthy or, if it has no check, has ended."""
        service = self.services[name]
        options = self.launch(name, service["command"])
        command = options.pop("args")
        if name == "postgres":
            options = self.set_up_postgres(options)
        child = self.enter_context(Child(command, **options))
        if "healthcheck" in service:
            wait_for(f"{name} to be healthy", lambda: self.is_healthy(name), child.process)
            self.running[name] = child
        else:
            require(child.process.wait(120) == 0, f"{name} failed")

    def is_healthy(self, name: str) -> bool:
        """Run the service's health check."""
        _, *command = self.services[name]["healthcheck"]["test"]
        return subprocess.run(**self.launch(name, command), capture_output=True).returncode == 0

    def set_up_postgres(self, options: dict) -> dict:
        """Do what the entry point of the Postgres image does with its variables."""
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

    def run(self, name: str, command: list[str], *flags: str, **variables: str) -> None:
        """Run a command as `docker compose run` does, and require it to succeed."""
        subprocess.run(**self.launch(name, command, *flags, **variables), check=True, timeout=300)

    def stop(self, name: str) -> None:
        """Send SIGTERM to the service's own process, and require it to end in order."""
        child = self.running.pop(name)
        family = psutil.Process(child.pid).children(recursive=True)
        next(member for member in family if member.name() == "cofleet").terminate()
        require(child.process.wait(40) == 0, f"{name} did not stop well on SIGTERM")


def plan_and_book(token: str) -> None:
    """Load two households through the API, plan them, and book a rental."""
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
    """Follow the steps in docs/install.md, restoring into a second database."""
    url = stack.services["api"]["environment"]["COFLEET_DATABASE_URL"]
    stack.run("api", ["cofleet", "backup", "/data/backup.zip"])
    stack.run("postgres", ["psql", url, "-c", "CREATE DATABASE restored"], PGPASSWORD=PASSWORD)
    restored = url.rpartition("/")[0] + "/restored"
    # `docker compose cp` gives the file to the operator, whom the image does not know.
    backup = shutil.copy(stack.scratch / "data" / "backup.zip", stack.scratch)
    os.chown(backup, OPERATOR, OPERATOR)
    flags = f"--user={OPERATOR}", f"--volume={backup}:/backup.zip:ro", "--workingdir=/"
    for command in (["cofleet", "restore", "/backup.zip"], ["cofleet", "verify"]):
        stack.run("migrate", command, *flags, COFLEET_DATABASE_URL=restored)


def main() -> None:
    """Bring the services up, use them, and stop them."""
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder), sys.argv[1]) as stack:
        stack.scratch.chmod(0o711)
        stack.up()
        plan_and_book((stack.scratch / "data" / "admin-token").read_text().strip())
        stack.run("api", ["cofleet", "verify"])
        stack.run("api", ["python", "-c", "import h5py"])
        metrics = httpx.get(f"http://127.0.0.1:{PORTS['9100']}/metrics", trust_env=False).text
        require("cofleet_" in metrics, "the worker serves no metrics")
        back_up_and_restore(stack)
        stack.stop("api")
        stack.stop("worker")
    print("The compose file's services plan and book.")


if __name__ == "__main__":
    main()
