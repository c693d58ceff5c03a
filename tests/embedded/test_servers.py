import os
import shutil
import signal
import stat
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import psycopg
import pytest
from redis import Redis

from app.domain.errors import CofleetError
from app.embedded.servers import (
    embedded_postgres,
    embedded_redis,
    postgres_server,
    redis_server,
    running_database_url,
    running_redis_url,
)
from tests.embedded.owner import ROOT, eventually, is_gone, owner, sql


@pytest.fixture(scope="module")
def used_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("used")
    with embedded_postgres(folder) as url:
        sql(url, "CREATE TABLE kept AS SELECT 1 AS n")
    return folder


@pytest.fixture
def data_dir(used_folder, tmp_path):
    """A copy, which as root also has another owner than Postgres left it with."""
    return shutil.copytree(used_folder, tmp_path / "my data")


def test_an_awkward_path_and_environment_do_no_harm(tmp_path, monkeypatch):
    folder = tmp_path.joinpath("a b", "ñ'\"$x,%41", *["long" * 50] * 6)
    for name, value in {"LC_ALL": "xx_XX.bad", "PGPORT": "1", "PGDATA": "/", "TZ": "?"}.items():
        monkeypatch.setenv(name, value)
    with embedded_postgres(folder) as url, embedded_redis(folder) as redis_url:
        assert sql(url, "SELECT length('ñ€'), current_setting('fsync')") == [(2, "on")]
        assert Redis.from_url(redis_url).ping()


def test_the_cache_and_the_data_may_be_in_a_private_home_which_stays_private(tmp_path, monkeypatch):
    home = tmp_path / "home dir"
    home.mkdir(mode=0o700)
    if os.geteuid() == 0:
        monkeypatch.setenv("XDG_CACHE_HOME", str(home / ".cache"))

    with postgres_server(home / "data") as postgres:
        sql(postgres.url, "CREATE EXTENSION btree_gist")
        sql(postgres.url, "SET timezone = 'America/Santiago'")
        assert psutil.Process(postgres.pid).uids().effective != 0
    assert {stat.S_IMODE(path.stat().st_mode) for path in (home, home / "data")} == {0o700}


def test_the_servers_listen_on_private_sockets_alone_and_clear_them_away(data_dir):
    with postgres_server(data_dir) as postgres, redis_server(data_dir) as redis:
        folders = set()
        for server in (postgres, redis):
            process = psutil.Process(server.pid)
            assert process.net_connections("inet") == []
            folders |= {Path(each.laddr).parent for each in process.net_connections("unix")}
        assert [stat.S_IMODE(folder.stat().st_mode) for folder in folders] == [0o700, 0o700]
    assert not any(folder.exists() for folder in folders)


def test_ctrl_c_lets_the_owner_finish_before_the_servers_stop(data_dir):
    with owner(data_dir) as (process, _):
        family = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(30) == 0
    assert all(map(is_gone, family))
    with embedded_postgres(data_dir) as url:
        assert sql(url, "TABLE farewell") == [(True,)]


def test_killing_the_owner_leaves_no_server_even_a_busy_one(data_dir):
    with owner(data_dir) as (process, url), psycopg.connect(url.replace("+psycopg", "")) as client:
        client.pgconn.send_query(b"SET statement_timeout = '60s'; DO 'BEGIN LOOP END LOOP; END'")
        family = psutil.Process(process.pid).children(recursive=True)
        assert client.info.backend_pid in [member.pid for member in family]
        process.kill()
        assert eventually(lambda: all(map(is_gone, family)))
        client.close()
    assert running_database_url(data_dir) is None
    with embedded_postgres(data_dir) as again, embedded_redis(data_dir):
        assert again == url


def test_commits_survive_the_killing_of_everything_and_the_reuse_of_its_pids(data_dir):
    with owner(data_dir) as (process, url):
        sql(url, "INSERT INTO kept VALUES (2)")
        for member in psutil.Process(process.pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                member.kill()
        process.kill()
    pid_file = data_dir / "postgres" / "postmaster.pid"
    account = {"user": pid_file.stat().st_uid} if os.geteuid() == 0 else {}
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, **account) as stranger:
        pid_file.write_text(f"{stranger.pid}\n" + pid_file.read_text().partition("\n")[2])
        with embedded_postgres(data_dir) as url, embedded_redis(data_dir):
            assert sql(url, "TABLE kept") == [(1,), (2,)]


def test_a_first_start_that_was_cut_short_is_made_again(tmp_path):
    command = [sys.executable, "-m", "tests.embedded.owner", tmp_path]
    with subprocess.Popen(command, cwd=ROOT) as process:
        begun = eventually((tmp_path / "postgres.new" / "PG_VERSION").exists)
        process.kill()
    assert begun
    with embedded_postgres(tmp_path) as url:
        assert sql(url, "SELECT 1") == [(1,)]


def test_a_server_that_dies_comes_back_on_the_same_url(data_dir):
    def answers(url):
        with suppress(psycopg.OperationalError):
            return sql(url, "TABLE kept") == [(1,)]

    with postgres_server(data_dir) as postgres:
        first, url = postgres.pid, postgres.url
        os.kill(first, signal.SIGKILL)
        assert eventually(lambda: postgres.pid not in (None, first) and answers(url))


def test_redis_comes_back_from_a_snapshot_but_a_new_owner_starts_empty(tmp_path):
    with redis_server(tmp_path) as server, Redis.from_url(server.url) as client:
        client.set("version", 1)
        server.save_snapshot()
        client.set("version", 2)
        server.kill()
        server.start()
        assert Redis.from_url(server.url).get("version") == b"1"
    with embedded_redis(tmp_path) as url:
        assert Redis.from_url(url).dbsize() == 0


def test_running_servers_are_found_and_stopped_ones_are_not(data_dir):
    def found():
        return running_database_url(data_dir), running_redis_url(data_dir)

    assert found() == (None, None)
    with embedded_postgres(data_dir) as url, embedded_redis(data_dir) as redis_url:
        assert found() == (url, redis_url)
    assert found() == (None, None)


def test_a_second_owner_is_refused_and_the_first_is_undisturbed(data_dir):
    with embedded_postgres(data_dir) as url:
        with pytest.raises(CofleetError, match="Another cofleet"), embedded_postgres(data_dir):
            pass
        assert sql(running_database_url(data_dir), "TABLE kept") == sql(url, "TABLE kept")


def test_data_of_another_major_version_is_refused_with_the_way_out(data_dir):
    (data_dir / "postgres" / "PG_VERSION").write_text("12\n")
    with pytest.raises(CofleetError, match=r"Postgres 12.*backup"), embedded_postgres(data_dir):
        pass


def test_a_server_that_cannot_start_shows_its_reason(data_dir):
    (data_dir / "postgres" / "global" / "pg_control").unlink()
    with pytest.raises(CofleetError, match="pg_control"), embedded_postgres(data_dir):
        pass
