"""The job queue, kept by procrastinate in the same database."""

from collections.abc import Iterable

import procrastinate
from sqlalchemy import Connection, text

from app.store.postgres.address import parameters_of
from app.store.postgres.watchdog import ShortQueryConnection

TASK = "plan_step"
# A step is "start", the number of a batch to solve, or "land", which applies the plan.
Step = str | int

# It never connects: jobs are deferred on the caller's connection, inside its transaction.
_deferring = procrastinate.App(connector=procrastinate.SyncPsycopgConnector())


def worker_app(database_url: str) -> procrastinate.App:
    """Create the procrastinate app through which a worker takes jobs."""
    connector = procrastinate.PsycopgConnector(
        connection_class=ShortQueryConnection,
        # Prepared statements would not survive a pooler.
        kwargs={**parameters_of(database_url), "prepare_threshold": None},
        min_size=1,
        max_size=3,
        timeout=5,
    )
    return procrastinate.App(connector=connector)


def enqueue_missing(connection: Connection, plan_id: str, steps: Iterable[Step]) -> None:
    """Queue those of the steps that are neither waiting nor running."""
    query = text("""
        SELECT args -> 'step' FROM procrastinate_jobs
        WHERE status IN ('todo', 'doing') AND args ->> 'plan_id' = :plan_id
    """)
    present = set(connection.scalars(query, {"plan_id": plan_id}))
    if missing := [{"plan_id": plan_id, "step": step} for step in steps if step not in present]:
        deferrer = _deferring.configure_task(
            TASK, connection=connection.connection.driver_connection
        )
        deferrer.batch_defer(*missing)  # type: ignore[arg-type]


def has_waiting_job(connection: Connection) -> bool:
    """Return whether any job is waiting for a worker."""
    query = text("SELECT EXISTS (SELECT FROM procrastinate_jobs WHERE status = 'todo')")
    return bool(connection.scalar(query))
