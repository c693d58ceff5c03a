"""The durable queue, and the worker's steps."""

import threading

import pytest

from app.repositories.jobs import Job
from app.service.jobs import CLAIM_S, do_jobs, renew_claims
from app.service.plans.jobs import PLAN_STEP, run_job
from app.worker.main import running
from app.worker.steps import Step

pytestmark = pytest.mark.both_stores


def queue(scheme, *keys):
    jobs = [Job("test", key) for key in keys]
    scheme.context.transactions.write(lambda uow: uow.jobs.add(*jobs), fleet=False)


def taken_by(scheme, start=lambda do: do()):
    done = []
    do_jobs(scheme.context, "test", lambda _, job: done.append(job.key), start)
    return done


def dies(_):
    """Stands for a worker that takes a job, and never gets to it."""


def test_each_job_is_done_once_and_in_order(scheme):
    queue(scheme, "b", "a")
    assert (taken_by(scheme), taken_by(scheme)) == (["a", "b"], [])


def test_a_dead_workers_job_is_taken_over_once_its_claim_ends(open_scheme):
    dead, other = open_scheme(), open_scheme()
    queue(dead, "a")
    taken_by(dead, dies)
    other.clock.now += CLAIM_S - 1
    assert taken_by(other) == []
    other.clock.now += 1
    assert taken_by(other) == ["a"]


def test_a_worker_that_is_alive_keeps_its_job(open_scheme):
    busy, other = open_scheme(), open_scheme()
    queue(busy, "a")
    taken_by(busy, dies)
    for _ in range(3):
        other.clock.now += CLAIM_S - 1
        renew_claims(busy.context)
        assert taken_by(other) == []


def test_a_job_that_fails_is_soon_tried_again(scheme):
    queue(scheme, "a")
    do_jobs(scheme.context, "test", lambda *_: 1 / 0)
    assert taken_by(scheme) == []
    scheme.clock.now += 1
    assert taken_by(scheme) == ["a"]


def test_a_plan_that_keeps_losing_its_worker_ends(scheme):
    plan_id = scheme.request_plan()
    for _ in range(8):
        do_jobs(scheme.context, PLAN_STEP, run_job, dies)
        scheme.clock.now += CLAIM_S
    assert scheme.read_plan(plan_id)["status"] == "queued"
    do_jobs(scheme.context, PLAN_STEP, run_job)
    assert scheme.read_plan(plan_id)["status"] == "failed"


def test_a_step_that_hangs_or_fails_holds_up_no_other(scheme):
    is_released, runs = threading.Event(), threading.Semaphore(0)
    steps = [
        Step("hanging", 0, lambda _: is_released.wait(60)),
        Step("failing", 0.01, lambda _: 1 / 0),
        Step("going on", 0.01, lambda _: runs.release()),
    ]
    with running(scheme.context, steps):
        try:
            assert all(runs.acquire(timeout=30) for _ in range(3))
        finally:
            is_released.set()
