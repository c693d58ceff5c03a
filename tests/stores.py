"""Fixtures for the service's tests. Each test has a store of its own.

Those in tests/service use the store in memory, and all others Postgres and Redis. The marks
`postgres` and `both_stores` choose otherwise, and COFLEET_TEST_STORE=postgres does so for all.
COFLEET_TEST_HOSTED=1 puts PgBouncer before that Postgres, gives both unusual settings, and has
Redis fail over under some of the processes that the tests start.
"""

import itertools
import os
import time
from contextlib import ExitStack

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import make_url, text

from app.api.main import create_app
from app.bootstrap import open_context
from app.embedded.servers import postgres_server, redis_server
from app.in_memory import memory_context
from app.service.ports import Ids
from app.service.settings import ServiceSettings
from app.solver_pool.pool import SolverPool
from app.store import migrate
from app.store.memory.store import MemoryStore
from app.store.postgres import database
from app.travel.choose import travel_for
from tests.scheme import SETTINGS, TOKEN, Clock, Scheme
from tests.servers.pgbouncer import pgbouncer
from tests.servers.redis import redis_pair

_numbers, _processes = itertools.count(), itertools.count()
_PROCESSES_A_FAILOVER = 10
_POOLER_SETTINGS = (
    "application_name_add_host = 1",
    "server_reset_query_always = 1",
    "default_pool_size = 20",
    # Each test has a pool of its own, which must not outlast it by much.
    "min_pool_size = 0",
    "server_idle_timeout = 2",
)
_ODD_DEFAULTS = (
    "default_transaction_isolation = serializable",
    "statement_timeout = '1s'",
    "track_activities = off",
    "extra_float_digits = 0",
    "DateStyle = 'SQL, DMY'",
    "standard_conforming_strings = off",
)


@pytest.fixture(scope="session")
def shared_postgres(tmp_path_factory):
    """One Postgres server for all tests, with a migrated database to copy."""
    with postgres_server(tmp_path_factory.mktemp("postgres")) as server:
        # These tests never crash the machine, and are several times quicker for not flushing.
        _run(server.url, "ALTER SYSTEM SET fsync = off")
        _run(server.url, "SELECT pg_reload_conf()")
        _run(server.url, "CREATE DATABASE migrated")
        engine = database.connect(_with_database(server.url, "migrated"))
        with engine.begin() as connection:
            migrate.upgrade(connection)
        engine.dispose()
        yield server


@pytest.fixture(scope="session")
def shared_redis(tmp_path_factory):
    """One Redis server for all tests."""
    with redis_server(tmp_path_factory.mktemp("redis")) as server:
        yield server


@pytest.fixture(scope="session")
def shared_solvers():
    """One solver pool for all tests with the default drive times."""
    with SolverPool(travel_for(ServiceSettings(**SETTINGS)), 1) as solvers:
        yield solvers


@pytest.fixture(scope="session")
def pooler_port(shared_postgres):
    """The port of one PgBouncer for all tests, or None if none is asked for."""
    if not os.environ.get("COFLEET_TEST_HOSTED"):
        yield None
        return
    server = make_url(shared_postgres.url).query
    with pgbouncer(server["port"], *_POOLER_SETTINGS, host=server["host"]) as port:
        yield port


@pytest.fixture(scope="session")
def hosted_redis(tmp_path_factory):
    """One pair of Redis servers for all tests, or None if none is asked for."""
    if not os.environ.get("COFLEET_TEST_HOSTED"):
        yield None
        return
    with redis_pair(tmp_path_factory.mktemp("redis-pair")) as pair:
        yield pair


@pytest.fixture
def database_url(shared_postgres, pooler_port):
    """A new, migrated database."""
    name = f"test{next(_numbers)}"
    _run(shared_postgres.url, f"CREATE DATABASE {name} TEMPLATE migrated STRATEGY WAL_LOG")
    url = _with_database(shared_postgres.url, name)
    _run(url, "UPDATE scheme SET id = gen_random_uuid()")
    if pooler_port is None:
        return url
    _run(url, ";".join(f"ALTER DATABASE {name} SET {each}" for each in _ODD_DEFAULTS))
    return f"postgresql://cofleet@127.0.0.1:{pooler_port}/{name}"


def pytest_generate_tests(metafunc):
    if (
        metafunc.definition.get_closest_marker("both_stores")
        and "store_kind" in metafunc.fixturenames
    ):
        metafunc.parametrize("store_kind", ["memory", "postgres"], indirect=True)


@pytest.fixture
def store_kind(request):
    """Which store the test runs on."""
    is_of_rules = request.path.is_relative_to(request.config.rootpath / "tests" / "service")
    needs_servers = (
        request.node.get_closest_marker("postgres") or "database_url" in request.fixturenames
    )
    usual = "memory" if is_of_rules and not needs_servers else "postgres"
    return getattr(request, "param", None) or os.environ.get("COFLEET_TEST_STORE", usual)


@pytest.fixture
def open_scheme(request, store_kind, hosted_redis, tmp_path):
    """Opens API processes that share the test's store and its clock, given their settings."""
    clock, stores, memory = Clock(), {"data_dir": tmp_path}, MemoryStore(time.time)
    if store_kind == "postgres":
        stores["database_url"] = request.getfixturevalue("database_url")
        stores["redis_url"] = (hosted_redis or request.getfixturevalue("shared_redis")).url
        pool = request.getfixturevalue("shared_solvers")
    with ExitStack() as stack:

        def open_one(travel=None, **chosen):
            settings = ServiceSettings(**{**SETTINGS, **stores, **chosen})
            if store_kind == "memory":
                context = memory_context(settings, memory, clock, Ids(), travel)
            else:
                context = stack.enter_context(open_context(settings, clock, travel))
                changes_drives = {"speed_kmh", "detour", "osrm_url", "matrix_file", "rush_hours"}
                if not travel and changes_drives.isdisjoint(chosen):
                    context.solvers.pool = pool
                    stack.callback(setattr, context.solvers, "pool", SolverPool(context.travel, 1))
            client = TestClient(create_app(context), headers={"Authorization": f"Bearer {TOKEN}"})
            stack.enter_context(client)
            if hosted_redis and not next(_processes) % _PROCESSES_A_FAILOVER:
                hosted_redis.fail_over()
            return Scheme(context, client)

        yield open_one


@pytest.fixture
def scheme(open_scheme):
    """One API process with the default settings."""
    return open_scheme()


def _with_database(url, name):
    return make_url(url).set(database=name).render_as_string(hide_password=False)


def _run(url, statement):
    engine = database.connect(url)
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        connection.execute(text(statement))
    engine.dispose()
