"""`cofleet doctor` on real servers, some of them set up wrongly."""

import time

import pytest
from sqlalchemy import make_url
from typer.testing import CliRunner

from app.cli.main import command_line
from app.doctor.addresses import check_drive_times, check_public_url
from app.doctor.postgres import check_postgres
from app.doctor.redis import check_redis
from app.service.settings import ServiceSettings
from app.store.postgres import database
from tests.cli.test_backup import cofleet
from tests.embedded.owner import sql
from tests.servers.processes import free_port
from tests.servers.redis import redis_at
from tests.serving import served


def complaints(findings):
    return "\n".join(f"{it.level}: {it.sentence}" for it in findings if it.level != "ok")


def of_postgres(url):
    with database.connected(url) as engine:
        return complaints(check_postgres(engine))


def test_a_sound_installation_passes_and_a_fault_fails(scheme, database_url, shared_redis):
    with served(scheme.commuters(0).context) as url:
        settings = {"database_url": database_url, "redis_url": shared_redis.url, "public_url": url}
        run = cofleet("doctor", **settings)
        assert "HTTP 404" in complaints(check_public_url(f"{url}/elsewhere"))
    assert run.returncode == 0, run.stdout + run.stderr
    # The tests' own server does not flush.
    assert [line for line in run.stdout.splitlines() if not line.startswith("ok")] == [
        "warning  Postgres        Turn fsync on, or a power cut can lose or damage bookings.",
        "warning  Mail            Set COFLEET_SMTP_URL, if people are to get mail.",
    ]
    run = cofleet("doctor", **settings)
    assert (run.returncode, run.stderr) == (1, "error: faults found: 1\n")
    assert "Start the service" in run.stdout


def test_what_postgres_lacks_is_named(shared_postgres, database_url, monkeypatch):
    sql(shared_postgres.url, "CREATE ROLE guest LOGIN CONNECTION LIMIT 5")
    sql(shared_postgres.url, "CREATE DATABASE not_the_guests")
    url = make_url(shared_postgres.url).set(username="guest", database="not_the_guests")
    found = of_postgres(url.render_as_string())
    for words in ("grant it CREATE", "btree_gist", "limit of 5 connections", "cofleet migrate"):
        assert words in found
    assert "does not exist" in of_postgres(url.set(database="absent").render_as_string())

    sql(database_url, "UPDATE alembic_version SET version_num = 'later'")
    real = time.time
    monkeypatch.setattr(time, "time", lambda: real() + 600)
    found = of_postgres(database_url)
    assert "fault: Upgrade cofleet" in found
    assert "600 s apart" in found


def test_what_redis_lacks_is_named(tmp_path):
    port = free_port()
    url = f"redis://:right@127.0.0.1:{port}"
    assert "Start it" in check_redis(url).sentence
    with redis_at(url, tmp_path, "--port", port, "--requirepass", "right") as redis:
        assert (check_redis(url).level, redis.dbsize()) == ("ok", 0)
        assert "password" in check_redis(url.replace("right", "wrong")).sentence
        redis.replicaof("127.0.0.1", free_port())
        assert "lead to the primary" in check_redis(url).sentence


def test_a_routing_server_that_is_down_is_a_fault():
    settings = ServiceSettings(osrm_url=f"http://127.0.0.1:{free_port()}")
    assert "fault: Check their source" in complaints([check_drive_times(settings, None)])


@pytest.mark.parametrize("command", [[], ["doctor"], ["plan"]])
def test_the_help_shows_no_type_after_a_flag(command):
    shown = CliRunner().invoke(command_line(), [*command, "--help"]).output
    assert "--help" in shown
    assert "bool" not in shown
