"""Fixtures for the service's tests. Each test has a database of its own, made by the migrations."""

import itertools
from contextlib import ExitStack
from dataclasses import replace

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import make_url, text

from app.api.main import create_app
from app.embedded.servers import postgres_server, redis_server
from app.service.context import open_context
from app.service.settings import ServiceSettings
from app.solver_pool.pool import SolverPool
from app.store import database, migrate
from app.travel.choose import travel_for
from tests.scheme import SETTINGS, TOKEN, Clock, Scheme

_numbers = itertools.count()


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


@pytest.fixture
def database_url(shared_postgres):
    """A new, migrated database."""
    name = f"test{next(_numbers)}"
    _run(shared_postgres.url, f"CREATE DATABASE {name} TEMPLATE migrated STRATEGY WAL_LOG")
    url = _with_database(shared_postgres.url, name)
    _run(url, "UPDATE scheme SET id = gen_random_uuid()")
    return url


@pytest.fixture
def open_scheme(database_url, shared_redis, shared_solvers, tmp_path):
    """Opens API processes that share the test's database and its clock, given their settings."""
    clock = Clock()
    stores = {"database_url": database_url, "redis_url": shared_redis.url, "data_dir": tmp_path}
    with ExitStack() as stack:

        def open_one(travel=None, **chosen):
            settings = ServiceSettings(**{**SETTINGS, **stores, **chosen})
            context = stack.enter_context(open_context(settings, clock, travel))
            changes_drives = {"speed_kmh", "detour", "osrm_url", "matrix_file", "rush_hours"}
            if not travel and changes_drives.isdisjoint(chosen):
                context = replace(context, solvers=shared_solvers)
            client = TestClient(create_app(context), headers={"Authorization": f"Bearer {TOKEN}"})
            return Scheme(context, stack.enter_context(client))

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
