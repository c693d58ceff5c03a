"""The faults that the fault run makes. Each function returns when its fault has ended."""

import threading
import time
from contextlib import suppress
from pathlib import Path

from tests.servers.processes import frozen, kill


def _kill_redis(run):
    with suppress(FileNotFoundError):
        Path(run.stack.context.redis.config_get("dir")["dir"], "dump.rdb").unlink()
    kill(run.stack.redis)


def _bring_back_older_redis(run):
    def revision():
        return run.ask("SELECT revision FROM scheme")[0]

    run.stack.redis.save_snapshot()
    saved = revision()
    run.wait("commits", lambda: revision() > saved + 5)
    kill(run.stack.redis)


def _freeze_redis(run):
    with frozen(run.stack.redis):
        run.time_others(run.probes)


def _kill_api(run):
    run.wait_until_ready()
    api = run.rng.choice(run.stack.apis)
    kill(api)
    run.wait("it to die", lambda: not api.is_listening())


def _kill_api_after_commit(run):
    run.wait_until_ready()
    api, died = run.rng.choice(run.stack.apis), threading.Event()
    api.tripwire.set(lambda: (kill(api), died.set()))
    run.wait("a commit to die after", died.is_set)
    run.wait("it to die", lambda: not api.is_listening())


def _freeze_api(run):
    run.wait_until_ready()
    victim, other = run.rng.sample(run.probes, 2)
    with victim.api.frozen():
        _book_meanwhile(run, [other])


def _kill_workers(run):
    # Which of the two has the job cannot be seen from outside, so both go.
    _wait_for_a_job(run)
    for worker in run.stack.workers:
        kill(worker)


def _freeze_workers(run):
    one, other = run.stack.workers
    run.wait("the workers", lambda: one.pid and other.pid)
    with frozen(one), frozen(other):
        _book_meanwhile(run, run.probes)


def _wait_for_a_job(run):
    busy = "SELECT key FROM jobs WHERE kind = 'plan step' AND holder <> ''"
    run.wait("a job to run", lambda: run.ask(busy) and all(it.pid for it in run.stack.workers))


def _book_meanwhile(run, probes):
    """Some freezes outlast a decision's deadline, and the limit on an idle transaction."""
    until = time.monotonic() + run.rng.choice([0.5, 1, 2, 5])
    while time.monotonic() < until:
        run.time_others(probes)


def _kill_postgres(run):
    primary = run.stack.postgres.primary
    kill(primary, with_children=True)
    primary.wait_until_up()


def _freeze_postgres(run):
    """It lasts until each process has answered without Postgres, so a hang cannot be outwaited."""
    with frozen(run.stack.postgres.primary, with_children=True):
        run.on_each(run.probes, lambda probe: probe.expect_refusal())


def _silence_connections(run):
    """They stay silent, so the time to resume is counted from when they fell so."""
    run.stack.postgres.primary.relay.silence()


def _fill_disk(run):
    primary, retries = run.stack.postgres.primary, run.retries()
    with primary.disk.full():
        run.wait("a write to fail", lambda: run.retries() > retries + 3)
    primary.wait_until_up()


def _fail_over(run):
    run.stack.postgres.fail_over()


FULL_DISK, FAILOVER = "Postgres's disk is full", "Postgres fails over to its standby"
# What makes each fault, and how often it comes in a whole round.
FAULTS = {
    "Redis is killed": (_kill_redis, 3),
    "An API process is frozen": (_freeze_api, 3),
    "Postgres is frozen": (_freeze_postgres, 1),
    "Both workers are killed, in a job": (_kill_workers, 1),
    "Open connections to Postgres fall silent": (_silence_connections, 2),
    "Redis comes back with older data": (_bring_back_older_redis, 3),
    "An API process is killed": (_kill_api, 1),
    "Postgres is killed": (_kill_postgres, 1),
    "Redis is frozen": (_freeze_redis, 2),
    FULL_DISK: (_fill_disk, 2),
    "Both workers are frozen": (_freeze_workers, 4),
    FAILOVER: (_fail_over, 1),
    "An API process is killed between its commit and Redis": (_kill_api_after_commit, 1),
}


def in_turn(count, *, can_fill_disk):
    """Return this many faults' names. Each round begins with one of every kind."""
    kinds = {
        name: often for name, (_, often) in FAULTS.items() if can_fill_disk or name != FULL_DISK
    }
    one_round = [name for nth in range(max(kinds.values())) for name in kinds if nth < kinds[name]]
    return [one_round[each % len(one_round)] for each in range(count)]
