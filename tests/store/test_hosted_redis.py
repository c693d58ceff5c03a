"""Redis as hosts offer it."""

import logging
import subprocess

import pytest
from redis import RedisError

from app.audit.run import audit
from app.domain.errors import CofleetError
from app.logs import log_failure
from app.store.redis import vehicles as redis_vehicles
from app.store.redis.failures import as_store_error
from app.store.redis.vehicles import RedisVehicles
from tests.scheme import answer
from tests.servers.processes import free_port
from tests.servers.redis import redis_at, redis_pair
from tests.serving import eventually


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
        RedisVehicles(client, "scheme").require_usable()


@pytest.mark.parametrize("url", ["http://cache", "redis://cache?colour=red", "redis://cache:port"])
def test_a_bad_url_is_refused_before_it_is_used(url):
    with pytest.raises(CofleetError, match="COFLEET_REDIS_URL must look like"):
        redis_vehicles.connect(url)


def test_a_wrong_password_is_named(tmp_path, caplog):
    port = free_port()
    url = f"redis://:right@127.0.0.1:{port}"
    with redis_at(url, tmp_path, "--port", port, "--requirepass", "right"):
        for wrong in (url.replace("right", "wrong"), url.replace(":right@", "")):
            with pytest.raises(RedisError) as raised:
                redis_vehicles.connect(wrong).get("key")
            log_failure(logging.getLogger("app"), "reading", as_store_error(raised.value))
    assert [each.cause for each in caplog.records] == ["wrong_password"] * 2


def test_bookings_go_on_across_a_failover_and_reach_the_new_primary(open_scheme, tmp_path):
    with redis_pair(tmp_path) as pair:
        processes = open_scheme(redis_url=pair.url).commuters(0, 1), open_scheme(redis_url=pair.url)
        # With one connection, it cannot reach the new primary by chance.
        client, old = redis_vehicles.connect(pair.url), pair.primary
        client.set("key", "before")
        for hour in range(9, 16):
            if hour == 12:
                pair.fail_over()
                assert client.eval("return redis.call('SET', KEYS[1], 'after')", 1, "key")
            processes[hour % 2].book(6, f"{hour}:00", f"{hour}:30")
        for each in processes:
            eventually(lambda it=each: answer(it.http.get("/readyz"))["redis"] == "ok")
        assert old.info("replication")["role"] == "slave"
        assert audit(processes[0].context).faults == []
