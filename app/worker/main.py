"""A worker process, which runs plan jobs, webhook deliveries and routine maintenance."""

import asyncio
import logging
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import procrastinate
from procrastinate.exceptions import ConnectorException
from procrastinate.jobs import Status

from app.allocation.allocator import warm_up
from app.logs import log_failure
from app.service.context import AppContext
from app.service.dispatch.watch import watch_fleet
from app.service.group_commit import sync_and_settle
from app.service.plans.jobs import resume_plans, run_step
from app.service.rentals.waiting_list import serve_waiting_list
from app.service.webhooks.delivery import run_deliveries
from app.store import queue
from app.worker import maintenance

log = logging.getLogger(__name__)

_POLL_S = 0.25
_SWEEP_S = 2.0
_HEARTBEAT_S = 2.0
_STALLED_AFTER_S = 15.0
_MAINTENANCE_EVERY_S = 60


def work(context: AppContext) -> bool:
    """Run until SIGINT, SIGTERM or a change of settings, and return whether it was the last.

    A job that is cut short is taken up by the next worker.
    """
    context.solvers.start()
    warm_up()
    threads = [
        threading.Thread(target=_run_maintenance, args=[context], name="maintenance"),
        threading.Thread(target=run_deliveries, args=[context], name="webhooks"),
    ]
    for thread in threads:
        thread.start()
    try:
        return asyncio.run(_serve_queue(context))
    finally:
        context.stopping.set()
        for thread in threads:
            thread.join()


async def _serve_queue(context: AppContext) -> bool:
    serving, signalled = asyncio.create_task(_run_jobs(context)), asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, signalled.set)
    while not (signalled.is_set() or context.outdated.is_set() or serving.done()):
        await asyncio.sleep(_POLL_S)
    context.stopping.set()
    context.solvers.close()
    serving.cancel()
    with suppress(asyncio.CancelledError):
        await serving
    return not signalled.is_set()


async def _run_jobs(context: AppContext) -> None:
    """procrastinate's worker stops when it loses the database, so it is begun anew each time."""

    def plan_step(plan_id: str, step: queue.Step) -> None:
        run_step(context, plan_id, step)

    while not context.stopping.is_set():
        app = queue.worker_app(context.settings.database_url or "")
        app.task(name=queue.TASK)(plan_step)
        try:
            async with app.open_async():
                # Beside the jobs, or a queue that is never empty would never be swept.
                sweeping = asyncio.create_task(_keep_sweeping(context, app))
                try:
                    await _poll(context, app)
                finally:
                    sweeping.cancel()
        except Exception as error:
            log_failure(log, "the job queue", error)
            await asyncio.sleep(1)


async def _poll(context: AppContext, app: procrastinate.App) -> None:
    def has_waiting_job() -> bool:
        with context.engine.connect() as connection:
            return queue.has_waiting_job(connection)

    while not context.stopping.is_set():
        if await asyncio.to_thread(has_waiting_job):
            # Once the queue is empty this signs off, which also exposes any job whose end it
            # failed to record: under a live worker that job would be "doing" for ever.
            await app.run_worker_async(
                wait=False,
                listen_notify=False,
                install_signal_handlers=False,
                delete_jobs="always",
                update_heartbeat_interval=_HEARTBEAT_S,
                stalled_worker_timeout=_STALLED_AFTER_S,
            )
        await asyncio.sleep(_POLL_S)


async def _keep_sweeping(context: AppContext, app: procrastinate.App) -> None:
    while True:
        try:
            await _sweep(context, app)
        except Exception as error:
            log_failure(log, "sweeping the job queue", error)
        await asyncio.sleep(_SWEEP_S)


async def _sweep(context: AppContext, app: procrastinate.App) -> None:
    """Queue the jobs of dead workers again, which procrastinate never does by itself."""
    plan_ids = []
    for job in await app.job_manager.get_stalled_jobs(seconds_since_heartbeat=_STALLED_AFTER_S):
        # It raises if another worker has swept this job first.
        with suppress(ConnectorException):
            await app.job_manager.finish_job(job, Status.FAILED, delete_job=True)
            plan_ids.append(str(job.task_kwargs["plan_id"]))
    await asyncio.to_thread(resume_plans, context, plan_ids)


def _run_maintenance(context: AppContext) -> None:
    every_s: dict[Callable[[AppContext], None], int] = {
        AppContext.follow_scheme: 1,
        sync_and_settle: 1,
        serve_waiting_list: 2,
        watch_fleet: 5,
        maintenance.roll_horizon: _MAINTENANCE_EVERY_S,
        maintenance.retry_at_risk: _MAINTENANCE_EVERY_S,
        maintenance.forget_old_records: _MAINTENANCE_EVERY_S,
    }
    due = dict.fromkeys(every_s, 0.0)
    if improve_every_s := context.settings.improve_every_s:
        every_s[maintenance.improve_schedule] = improve_every_s
        due[maintenance.improve_schedule] = time.monotonic() + improve_every_s
    while not context.stopping.wait(0.5):
        for task, period_s in every_s.items():
            if time.monotonic() >= due[task]:
                due[task] = time.monotonic() + period_s
                try:
                    task(context)
                except Exception as error:
                    log_failure(log, task.__name__, error)
