"""Starting the embedded servers of a data folder, or finding those that are running."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from app.embedded.folders import announced_url, claim
from app.embedded.postgres import DATA_FOLDER, Postgres
from app.embedded.redis import Redis


@contextmanager
def postgres_server(data_dir: Path) -> Iterator[Postgres]:
    """Run the data folder's Postgres for the length of the block."""
    with claim(data_dir, "postgres") as claimed, Postgres(claimed) as server:
        yield server


@contextmanager
def redis_server(data_dir: Path) -> Iterator[Redis]:
    """Run the data folder's Redis for the length of the block."""
    with claim(data_dir, "redis") as claimed, Redis(claimed) as server:
        yield server


@contextmanager
def embedded_postgres(data_dir: Path) -> Iterator[str]:
    """Run Postgres for the block, and yield the SQLAlchemy URL of its database."""
    with postgres_server(data_dir) as server:
        yield server.url


@contextmanager
def embedded_redis(data_dir: Path) -> Iterator[str]:
    """Run Redis for the block, and yield its redis-py URL."""
    with redis_server(data_dir) as server:
        yield server.url


def has_database(data_dir: Path) -> bool:
    """Tell whether an embedded Postgres has ever been set up in the data folder."""
    return (data_dir / DATA_FOLDER).exists()


def running_database_url(data_dir: Path) -> str | None:
    """Return the URL of the data folder's Postgres, or None if it is not running."""
    return announced_url(data_dir, "postgres")


def running_redis_url(data_dir: Path) -> str | None:
    """Return the URL of the data folder's Redis, or None if it is not running."""
    return announced_url(data_dir, "redis")
