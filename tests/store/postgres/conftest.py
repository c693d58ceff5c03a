import itertools

import pytest

from app.cli.connections import migrate_database
from app.service.settings import ServiceSettings
from tests.servers.postgres import running_pair

_numbers = itertools.count()


@pytest.fixture(scope="session")
def pair(tmp_path_factory):
    with running_pair(tmp_path_factory.mktemp("pair")) as running:
        yield running


@pytest.fixture
def new_database(pair):
    def create(options=""):
        name = f"hosted{next(_numbers)}"
        pair.primary.ask(f"CREATE DATABASE {name} {options}")
        return name

    return create


@pytest.fixture
def scheme_at(new_database, open_scheme):
    """Migrates a URL's database, and opens an API process on it. That ends before the servers."""

    def open_at(url, **settings):
        migrate_database(ServiceSettings(database_url=url))
        return open_scheme(database_url=url, **settings)

    return open_at
