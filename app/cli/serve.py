"""`cofleet serve`: runs the API and a worker, with the servers that they need."""

import os
import signal
import socket
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from functools import partial
from subprocess import DEVNULL
from typing import Annotated
from zoneinfo import ZoneInfo

import httpx
from pydantic import SecretStr
from typer import Option

from app.bootstrap import open_context
from app.children import Child, Supervisor
from app.cli import demo as demo_town
from app.cli.admin_token import kept_token
from app.cli.connections import DataDir, prepare_to_run, with_servers
from app.cli.options import Timezone
from app.demo.seed import has_generated_town
from app.demo.streets import write_streets
from app.domain.errors import CofleetError
from app.logs import configure_logging
from app.service.scheme_settings import SCHEME_SETTINGS, variable
from app.service.settings import ServiceSettings, default_data_dir

_START_TIMEOUT_S = 300
# So that some vehicles move at once, and at any hour.
_DEMO_ERRANDS = "8"
# -P keeps the working folder off the path, where another package named `app` may lie.
_PYTHON = sys.executable, "-P", "-m"


def serve(
    demo: Annotated[bool, Option("--demo", help="Fill an empty database with a town.")] = False,
    host: Annotated[str, Option(envvar="COFLEET_HOST", help="The address to bind.")] = "127.0.0.1",
    port: Annotated[int, Option(envvar="COFLEET_PORT", min=0, max=65535)] = 8000,
    workers: Annotated[int, Option(min=1, max=64, help="API processes.")] = 1,
    worker: Annotated[bool, Option(help="Also run a planning worker.")] = True,
    data_dir: DataDir = None,
    timezone: Timezone = None,
) -> None:
    """Run the API, the console and a worker, on embedded servers unless others are set."""
    settings = ServiceSettings.load(data_dir=data_dir, timezone=timezone)
    if demo:
        defaults = {"data_dir": default_data_dir("cofleet-demo"), "log_level": "warning"}
        defaults["timezone"] = ZoneInfo("UTC")
        unset = {key: defaults[key] for key in defaults.keys() - settings.model_fields_set}
        settings = settings.model_copy(update=unset)
    configure_logging(settings.log_level)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, _stop)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        listener = stack.enter_context(_bind(host, port))
        settings = stack.enter_context(with_servers(settings, join_running=False))
        settings, token_note = _with_admin_token(settings)
        prepare_to_run(settings)
        environment = _environment(settings)
        if worker or workers > 1:
            # Each process counts in a file there, and any API process reports for all.
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="cofleet-metrics-"))
            environment["PROMETHEUS_MULTIPROC_DIR"] = folder
        if worker:
            start = partial(Child, [*_PYTHON, "app", "worker"], env=environment)
            stack.enter_context(Supervisor("The worker", start))
        url = _url(listener)
        notes = [f"cofleet is at {url}, and its API is described at {url}/docs", token_note]
        fleet_environment = None
        if demo:
            with open_context(settings) as context:
                demo_town.plan_town(context)
                if not settings.streets_file:
                    streets_file = settings.data_dir / "demo-town.osm.pbf"
                    write_streets(streets_file)
                    environment["COFLEET_STREETS_FILE"] = str(streets_file)
                token = environment["COFLEET_ADMIN_TOKEN"]
                if has_generated_town(context):
                    fleet_environment = environment | demo_town.scheme_variables(context)
                notes += ["", demo_town.first_steps(context, url, token)]
        _start_api(stack, listener, workers, environment)
        _wait_until_live(url)
        if fleet_environment:
            command = [*_PYTHON, "app", "drive", "--url", url, "--errands", _DEMO_ERRANDS]
            start = partial(Child, command, env=fleet_environment, stdout=DEVNULL)
            stack.enter_context(Supervisor("The simulated fleet", start))
        print(*notes, "Ctrl-C stops it.", sep="\n", flush=True)
        threading.Event().wait()


def _stop(*_: object) -> None:
    """Begin to stop. Further signals are ignored, so that all ends in order, the servers last."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: None)
    raise KeyboardInterrupt


def _bind(host: str, port: int) -> socket.socket:
    """Take the port now, so that a clash is told at once. Early clients wait for the API.

    Binding alone would not take it: two sockets may be bound to a port while neither listens.
    """
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
        listener.listen()
    except OSError as error:
        listener.close()
        message = f"cannot listen on {host} port {port}: {error.strerror}. Try another --port"
        raise CofleetError(message) from None
    return listener


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _with_admin_token(settings: ServiceSettings) -> tuple[ServiceSettings, str]:
    if settings.admin_token:
        return settings, "The admin token is COFLEET_ADMIN_TOKEN."
    path = settings.data_dir / "admin-token"
    with_token = settings.model_copy(update={"admin_token": SecretStr(kept_token(path))})
    return with_token, f"The admin token is kept in {path}"


def _environment(settings: ServiceSettings) -> dict[str, str]:
    """Build the children's variables. They carry the settings, so no secret is in a command.

    The scheme's own are left out, or a child that starts again could undo a later change to them.
    """
    stored = set(map(variable, SCHEME_SETTINGS))
    chosen = {
        "DATABASE_URL": settings.database_url,
        "REDIS_URL": settings.redis_url,
        "DATA_DIR": settings.data_dir,
        "LOG_LEVEL": settings.log_level,
        "ADMIN_TOKEN": settings.admin_token and settings.admin_token.get_secret_value(),
    }
    return {
        **{name: value for name, value in os.environ.items() if name.upper() not in stored},
        **{f"COFLEET_{key}": str(value) for key, value in chosen.items() if value},
    }


def _start_api(
    stack: ExitStack, listener: socket.socket, count: int, environment: dict[str, str]
) -> None:
    command = [*_PYTHON, "app.api.process", str(listener.fileno())]
    start = partial(Child, command, env=environment, pass_fds=[listener.fileno()])
    for _ in range(count):
        stack.enter_context(Supervisor("An API process", start))


def _wait_until_live(url: str) -> None:
    deadline = time.monotonic() + _START_TIMEOUT_S
    with httpx.Client(trust_env=False) as client:
        while time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                client.get(f"{url}/healthz")
                return
            time.sleep(0.1)
    raise CofleetError("the API did not start: its log is above")
