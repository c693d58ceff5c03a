"""Starting the embedded servers of a data folder, or finding those that are running."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from app.embedded import programs
from app.embedded.folders import announced_url, claim
from app.embedded.postgres import DATA_FOLDER, Postgres
from app.embedded.redis import Redis


@contextmanager
def postgres_server(data_dir: Path) -> Iterator[Postgres]:
    bin_dir = programs.postgres_bin_dir()
    if bin_dir is None:
        raise programs.not_installed("Postgres", "COFLEET_DATABASE_URL")
    with claim(data_dir, "postgres") as claimed, Postgres(claimed, bin_dir) as server:
        yield server


@contextmanager
def redis_server(data_dir: Path) -> Iterator[Redis]:
    program = programs.redis_program()
    if program is None:
        raise programs.not_installed("Redis", "COFLEET_REDIS_URL")
    with claim(data_dir, "redis") as claimed, Redis(claimed, program) as server:
        yield server


@contextmanager
def embedded_postgres(data_dir: Path) -> Iterator[str]:
    """Yields the SQLAlchemy URL of a database that exists."""
    with postgres_server(data_dir) as server:
        yield server.url


@contextmanager
def embedded_redis(data_dir: Path) -> Iterator[str]:
    """Yields a redis-py URL."""
    with redis_server(data_dir) as server:
        yield server.url


def has_database(data_dir: Path) -> bool:
    return (data_dir / DATA_FOLDER).exists()


def running_database_url(data_dir: Path) -> str | None:
    return announced_url(data_dir, "postgres")


def running_redis_url(data_dir: Path) -> str | None:
    return announced_url(data_dir, "redis")
