"""The sweep for jobs whose worker has died."""

import asyncio
import threading

import pytest
from sqlalchemy import text

from app.store import plans, queue
from app.worker import main as worker


@pytest.fixture
def stalled_plan_id(scheme):
    """A plan job whose worker has died."""
    plan_id = scheme.request_plan()
    with scheme.context.engine.begin() as connection:
        connection.execute(
            text("""
                WITH dead AS (
                    INSERT INTO procrastinate_workers (last_heartbeat)
                    VALUES (now() - interval '1 hour') RETURNING id
                )
                UPDATE procrastinate_jobs SET status = 'doing', worker_id = dead.id FROM dead
            """)
        )
    return plan_id


def jobs_and_stalls(scheme, plan_id):
    """Read the queue's jobs, and the plan job's count of stalls."""
    query = text("SELECT status FROM procrastinate_jobs WHERE args ->> 'plan_id' = :id")
    with scheme.context.reading() as connection:
        statuses = connection.scalars(query, {"id": plan_id}).all()
        return statuses, plans.load(connection, plan_id).stalls


def test_two_workers_that_sweep_one_job_queue_it_once(scheme, stalled_plan_id, monkeypatch):
    async def sweep_twice():
        app = queue.worker_app(scheme.context.settings.database_url)
        async with app.open_async():
            found = list(await app.job_manager.get_stalled_jobs())

            async def found_by_both(**_):
                return found

            monkeypatch.setattr(app.job_manager, "get_stalled_jobs", found_by_both)
            for _ in range(2):
                await worker._sweep(scheme.context, app)

    asyncio.run(sweep_twice())
    assert jobs_and_stalls(scheme, stalled_plan_id) == (["todo"], 1)


def test_a_worker_sweeps_while_it_is_busy(scheme, stalled_plan_id, monkeypatch):
    scheme.request_plan()
    is_busy, is_released, sweep = threading.Event(), threading.Event(), worker._sweep

    def long_step(*_):
        is_busy.set()
        is_released.wait(60)

    async def sweep_only_when_busy(*arguments):
        if is_busy.is_set():
            await sweep(*arguments)

    async def work_until_swept():
        working = asyncio.create_task(worker._run_jobs(scheme.context))
        try:
            async with asyncio.timeout(30):
                while jobs_and_stalls(scheme, stalled_plan_id)[1] == 0:
                    await asyncio.sleep(0.05)
            return jobs_and_stalls(scheme, stalled_plan_id)
        finally:
            scheme.context.stopping.set()
            is_released.set()
            await working

    monkeypatch.setattr(worker, "_SWEEP_S", 0.05)
    monkeypatch.setattr(worker, "run_step", long_step)
    monkeypatch.setattr(worker, "_sweep", sweep_only_when_busy)
    assert asyncio.run(work_until_swept()) == (["todo"], 1)
