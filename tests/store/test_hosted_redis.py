"""Redis as hosts offer it."""

import subprocess
from contextlib import contextmanager, suppress

import pytest
from redis import RedisError

from app.domain.errors import CofleetError
from app.embedded.children import Child
from app.embedded.programs import redis_program
from app.store import redis_windows
from app.store.redis_windows import RedisWindows
from tests.scheme import answer
from tests.servers.processes import free_port
from tests.serving import eventually


@contextmanager
def redis_at(url, folder, *flags):
    def answers():
        with suppress(RedisError):
            return client.ping()

    command = [redis_program(), "--bind", "127.0.0.1", "--save", "", *map(str, flags)]
    with (
        Child(command, cwd=folder, stdout=subprocess.DEVNULL),
        redis_windows.connect(url) as client,
    ):
        eventually(answers)
        yield client


def test_ssl_true_means_tls(open_scheme, tmp_path):
    certificate = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=test"
    for_loopback = "-addext", "subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [*certificate.split(), *for_loopback], cwd=tmp_path, check=True, capture_output=True
    )
    port = free_port()
    url = f"redis://127.0.0.1:{port}/0?ssl=true&ssl_ca_certs={tmp_path / 'cert'}"
    tls = f"--tls-port {port} --tls-cert-file cert --tls-key-file key --tls-auth-clients no"
    with redis_at(url, tmp_path, "--port", 0, *tls.split()):
        scheme = open_scheme(redis_url=url).commuters(0)
        eventually(lambda: answer(scheme.http.get("/readyz"))["redis"] == "ok")


def test_a_cluster_is_refused_by_name(tmp_path):
    port = free_port()
    cluster = "--cluster-enabled", "yes", "--cluster-port", free_port()
    with (
        redis_at(f"redis://127.0.0.1:{port}", tmp_path, "--port", port, *cluster) as client,
        pytest.raises(CofleetError, match="Redis Cluster"),
    ):
        RedisWindows(client, "scheme").require_usable()


@pytest.mark.parametrize("url", ["http://cache", "redis://cache?colour=red", "redis://cache:port"])
def test_a_bad_url_is_refused_before_it_is_used(url):
    with pytest.raises(CofleetError, match="COFLEET_REDIS_URL must look like"):
        redis_windows.connect(url)
