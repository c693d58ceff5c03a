"""`cofleet serve` as a real process, with its embedded servers and its worker."""

import os
import re
import signal
import socket
import stat
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from importlib.metadata import version

import httpx
import psutil
import pytest

from app.cli.serve import _bind
from app.domain.errors import CofleetError
from tests.scheme import MIDNIGHT, answer, household, request, trip

pytestmark = pytest.mark.usefixtures("no_settings")


@pytest.fixture
def no_settings(monkeypatch):
    for name in [name for name in os.environ if name.startswith("COFLEET_")]:
        monkeypatch.delenv(name)


def command(*arguments):
    return [sys.executable, "-m", "app", *map(str, arguments)]


def eventually(condition):
    for _ in range(2400):
        if found := condition():
            return found
        time.sleep(0.05)
    raise AssertionError("it never happened")


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture
def serve(tmp_path):
    folder, log = tmp_path / "data folder", tmp_path / "serve.log"

    def start(*flags):
        with log.open("w") as output:
            arguments = command("serve", "--port", 0, "--data-dir", folder, *flags)
            process = subprocess.Popen(arguments, stdout=output, stderr=output)
        stack.callback(process.wait)
        stack.callback(process.terminate)
        eventually(lambda: "Ctrl-C" in log.read_text() or process.poll() is not None)
        url = re.search(r"is at (http://127\.0\.0\.1:\d+)", log.read_text())[1]
        token_file = folder / "admin-token"
        assert str(token_file) in log.read_text()
        assert stat.S_IMODE(token_file.stat().st_mode) == 0o600
        headers = {"Authorization": f"Bearer {token_file.read_text().strip()}"}
        client = httpx.Client(base_url=url, headers=headers, timeout=60, trust_env=False)
        return process, stack.enter_context(client)

    with ExitStack() as stack:
        yield start


def test_kill_leaves_nothing_running_and_a_restart_finds_the_booking(serve):
    process, http = serve()
    hour = (int(time.time()) - MIDNIGHT) // 3600 + 48
    answer(http.post("/v1/admin/households", json=[household("h", 0)]))
    answer(http.post("/v1/admin/trips", json=[trip("t", "h", 0, 1, f"{hour}:00", 600)]))
    plan = f"/v1/admin/plans/{answer(http.post('/v1/admin/plans'), 202)['id']}"
    eventually(lambda: answer(http.get(plan))["status"] == "done")
    wanted = request(1, f"{hour + 2}:00", f"{hour + 3}:00")
    rental = answer(http.post("/v1/rentals", json=wanted), 201)

    family = psutil.Process(process.pid).children(recursive=True)
    assert {"postgres", "valkey-server"} <= {each.name() for each in family}
    process.kill()
    eventually(lambda: not any(map(is_running, family)))

    process, again = serve("--workers", 2, "--no-worker")
    assert answer(again.get(f"/v1/rentals/{rental['id']}", headers=http.headers)) == rental
    answer(again.post("/v1/rentals", json=wanted), 409)
    assert 'route="/v1/rentals",status="409"} 1.0' in again.get("/metrics").text

    family = psutil.Process(process.pid).children(recursive=True)
    with socket.create_connection((again.base_url.host, again.base_url.port)) as unfinished:
        authorization = f"Authorization: {again.headers['Authorization']}"
        head = ["POST /v1/admin/plans HTTP/1.1", "Host: x", authorization, "Content-Length: 2"]
        unfinished.sendall("\r\n".join([*head, "Expect: 100-continue", "", ""]).encode())
        assert unfinished.recv(4096).startswith(b"HTTP/1.1 100")
        process.send_signal(signal.SIGTERM)
        time.sleep(1)
        unfinished.sendall(b"{}")
        assert unfinished.recv(4096).startswith(b"HTTP/1.1 202")
    assert process.wait(60) == 0
    eventually(lambda: not any(map(is_running, family)))


def test_a_running_service_takes_up_a_change_of_settings(serve, tmp_path, monkeypatch):
    monkeypatch.setenv("COFLEET_SPEED_KMH", "30")
    _, http = serve()
    hour = (int(time.time()) - MIDNIGHT) // 3600 + 48
    answer(http.post("/v1/admin/households", json=[household("h", 0)]))
    answer(http.post("/v1/admin/trips", json=[trip("t", "h", 0, 1, f"{hour}:00", 600)]))

    def plan():
        path = f"/v1/admin/plans/{answer(http.post('/v1/admin/plans'), 202)['id']}"
        eventually(lambda: answer(http.get(path))["status"] == "done")

    def quoted_s():
        with suppress(httpx.TransportError):
            return http.post("/v1/quotes", json=wanted).json().get("duration_s")

    plan()
    wanted = request(1, f"{hour + 2}:00", f"{hour + 3}:00", destination=6, duration_s=None)
    rental = answer(http.post("/v1/rentals", json=wanted), 201)
    assert rental["duration_s"] == pytest.approx(780, abs=1)

    monkeypatch.setenv("COFLEET_SPEED_KMH", "25")
    for arguments in (["settings", "--apply"], ["verify"]):
        in_folder = command(*arguments, "--data-dir", tmp_path / "data folder")
        subprocess.run(in_folder, check=True, timeout=240)
    assert eventually(quoted_s) == pytest.approx(936, abs=1)
    assert answer(http.get(f"/v1/rentals/{rental['id']}"))["duration_s"] == quoted_s()
    plan()


@pytest.mark.parametrize(
    ("arguments", "settings", "message"),
    [
        (["serve"], {"COFLEET_SEATS": "many"}, "COFLEET_SEATS"),
        (["serve", "--port", "0"], {"COFLEET_DATABASE_URL": "mysql://x"}, "postgresql://"),
        (["serve", "--port", "{busy}"], {}, "Try another --port"),
        (["worker"], {}, "no service to work for"),
    ],
)
def test_a_wrong_start_gets_one_clear_line(tmp_path, arguments, settings, message):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        arguments = [each.format(busy=busy.getsockname()[1]) for each in arguments]
        environment = {**os.environ, **settings, "COFLEET_DATA_DIR": str(tmp_path)}
        ended = subprocess.run(
            command(*arguments), env=environment, capture_output=True, text=True, timeout=120
        )
    assert ended.returncode == 1
    assert message in ended.stderr
    assert len(ended.stderr.splitlines()) == 1


def test_a_port_is_taken_even_before_the_api_has_started():
    with _bind("127.0.0.1", 0) as first, pytest.raises(CofleetError, match="another --port"):
        _bind(*first.getsockname())


def test_the_version_is_the_installed_one():
    printed = subprocess.check_output(command("--version"), text=True)
    assert printed == f"cofleet {version('cofleet')}\n"
