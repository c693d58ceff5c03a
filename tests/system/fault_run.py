"""The fault run: clients keep working while each process is killed with -9, again and again."""

import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from random import Random

import httpx
from sqlalchemy import text

from app.audit.run import audit
from app.store.database import UNAVAILABLE
from tests.system.clients import (
    PATIENCE_S,
    BrokenPromiseError,
    Client,
    Follower,
    Operator,
    Renter,
    Town,
)
from tests.system.model import ASKED, LIVE, TOLD
from tests.system.stack import kill, running_stack

# One round of kills.
VICTIMS = (
    "Redis",
    "an API process",
    "a worker, in a job",
    "Postgres",
    "an API process, between its commit and Redis",
    "Redis, which comes back with older data",
)
_RENTERS = 8
_QUIET_HOUR = 2


@dataclass
class Report:
    """What a fault run did, and the faults that it found."""

    operations: int = 0
    retries: int = 0
    kills: Counter = field(default_factory=Counter)
    rentals: Counter = field(default_factory=Counter)
    plans: Counter = field(default_factory=Counter)
    events: int = 0
    faults: list[str] = field(default_factory=list)


def fault_run(folder: Path, operations: int, rounds: int, seed=0, without=None) -> Report:
    """At least this many operations by renters, spread over the rounds of kills."""
    with running_stack(folder, without) as stack:
        run = _Run(stack, seed)
        with run.noting_faults():
            run.start()
            run.force_a_race()
            if run.report.faults:
                return run.report
            with run.under_load():
                run.kill_in_rounds(rounds, operations)
        with run.noting_faults():
            run.judge()
        return run.report


class _Run:
    def __init__(self, stack, seed):
        self.stack, self.report, self._rng = stack, Report(), Random(seed)
        town, first = Town(seed), seed * 100
        self.renters = [Renter(stack.apis, town, first + each) for each in range(_RENTERS)]
        self.operator, self.follower, self.reader = (
            kind(stack.apis, town, first) for kind in (Operator, Follower, Client)
        )

    @contextmanager
    def noting_faults(self):
        try:
            yield
        except BrokenPromiseError as error:
            self.report.faults.append(str(error))

    def start(self):
        self.operator.load_the_town()
        self._wait("the first plan to end", self._have_plans_ended)
        self._wait_until_ready()

    def force_a_race(self):
        """Both API processes get one request, and neither may write until both are under way.

        Under load such a meeting is left to chance, and a later change may hide what it did.
        """
        stack, pair = self.stack, self.renters[:2]
        request = pair[0].request_in(_QUIET_HOUR)
        # They would take locks too, and might move the rentals before they are read.
        for worker in stack.workers:
            worker.stop()
        with ThreadPoolExecutor(len(pair)) as pool, stack.context.engine.begin() as connection:
            connection.execute(text("LOCK TABLE commitments IN SHARE MODE"))
            bookings = [pool.submit(each.book, **request) for each in pair]
            waiting = "SELECT pid FROM pg_locks WHERE NOT granted"
            self._wait("both to reach Postgres", lambda: len(self._ask(waiting)) == len(pair))
        if not all(each.result() for each in bookings):
            self.report.faults.append("a request was refused while vehicles stood idle")
        self.report.faults += _booked_twice(self._stored_rentals().values())
        for worker in stack.workers:
            worker.start()

    @contextmanager
    def under_load(self):
        stopping = threading.Event()

        def keep_acting(client):
            while not stopping.is_set():
                with self.noting_faults():
                    client.act()

        clients = *self.renters, self.operator, self.follower
        threads = [threading.Thread(target=keep_acting, args=[each]) for each in clients]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            stopping.set()
            for thread in threads:
                thread.join()

    def kill_in_rounds(self, rounds, operations):
        share = -(-operations // (rounds * len(VICTIMS) + 1))
        for _ in range(rounds):
            for victim in VICTIMS:
                self._let_renters_do(share)
                self._kill(victim)
                self.report.kills[victim] += 1
            self._wait_until_ready()
            self.report.faults += audit(self.stack.context).faults
            if self.report.faults:
                return
        self._let_renters_do(share)

    def _kill(self, victim):
        stack, rng = self.stack, self._rng
        if victim == "Postgres":
            kill(stack.postgres, with_children=True)
            self._let_renters_do(2 * _RENTERS)
        elif victim == "Redis":
            with suppress(FileNotFoundError):
                Path(stack.context.redis.config_get("dir")["dir"], "dump.rdb").unlink()
            kill(stack.redis)
        elif "older data" in victim:
            stack.redis.save_snapshot()
            saved = self._ask("SELECT revision FROM scheme")[0]
            self._wait("commits", lambda: self._ask("SELECT revision FROM scheme")[0] > saved + 5)
            kill(stack.redis)
        elif "worker" in victim:
            # Which of the two has the job cannot be seen from outside, so both go.
            busy = "SELECT id FROM procrastinate_jobs WHERE status = 'doing'"
            self._wait(
                "a job to run", lambda: self._ask(busy) and all(w.pid for w in stack.workers)
            )
            for worker in stack.workers:
                kill(worker)
        elif "commit" in victim:
            self._wait_until_ready()
            api, died = rng.choice(stack.apis), threading.Event()
            api.tripwire.set(lambda: (kill(api), died.set()))
            self._wait("a commit to die after", died.is_set)
        else:
            self._wait_until_ready()
            kill(rng.choice(stack.apis))

    def judge(self):
        report = self.report
        self._wait("every plan to end", self._have_plans_ended)
        self._wait_until_ready()
        holds = "SELECT id FROM rentals WHERE status = 'held'"
        self._wait("every hold to expire", lambda: not self._ask(holds))
        self._wait("a booking to be taken", self.renters[0].book)
        # The maintenance would go on moving rentals while they are read.
        for worker in self.stack.workers:
            worker.stop()
        while self.follower.act():
            pass
        stored, events = self._stored_rentals(), self.follower.events
        acknowledged = {key: it for each in self.renters for key, it in each.acknowledged.items()}
        report.faults += _lost_or_changed(acknowledged, stored, events)
        report.faults += _booked_twice(stored.values())
        report.faults += audit(self.stack.context).faults
        if [int(each["id"]) for each in events] != self._ask("SELECT id FROM events ORDER BY id"):
            report.faults.append("the event feed skipped or repeated an event")
        if lost := set(self.operator.plan_ids) - set(self._ask("SELECT id FROM plans")):
            report.faults.append(f"{len(lost)} accepted plans are lost")
        failures = self._ask("SELECT error FROM plans WHERE status = 'failed'")
        report.faults += [f"a plan failed: {each}" for each in failures]

        report.operations, report.events = self._operations(), len(events)
        report.retries = sum(each.retries for each in self.renters)
        report.rentals = Counter(each["status"] for each in stored.values())
        report.plans = Counter(self._ask("SELECT status FROM plans"))

    def _stored_rentals(self):
        stored, cursor = {}, ""
        while cursor is not None:
            page = self.reader.call("GET", f"/v1/rentals?limit=1000&after={cursor}")
            stored |= {each["id"]: each for each in page["rentals"]}
            cursor = page["next"]
        return stored

    def _operations(self):
        return sum(sum(list(each.answers.values())) for each in self.renters)

    def _let_renters_do(self, more):
        wanted = self._operations() + more
        self._wait("renters to be served", lambda: self._operations() >= wanted)

    def _have_plans_ended(self):
        return not self._ask("SELECT id FROM plans WHERE finished_at IS NULL")

    def _wait_until_ready(self):
        with httpx.Client(trust_env=False) as http:
            self._wait(
                "both API processes to be ready",
                lambda: all(
                    http.get(f"http://127.0.0.1:{api.port}/readyz").is_success
                    for api in self.stack.apis
                ),
            )

    def _wait(self, what, has_happened):
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            with suppress(httpx.TransportError, *UNAVAILABLE):
                if has_happened():
                    return
            time.sleep(0.05)
        raise BrokenPromiseError(f"waited {PATIENCE_S} s for {what}")

    def _ask(self, query):
        with self.stack.context.engine.connect() as connection:
            return list(connection.scalars(text(query)))


def _lost_or_changed(acknowledged, stored, events):
    last_told = {it["data"]["rental_id"]: it["data"] for it in events if "rental_id" in it["data"]}
    for key in stored.keys() - acknowledged.keys():
        yield f"rental {key} was made, but its renter was never told"
    for key, answer in acknowledged.items():
        rental = stored.get(key)
        if rental is None:
            yield f"rental {key} was acknowledged, and is lost"
            continue
        may_become = {"held": ("expired", "displaced"), "confirmed": ("displaced",)}
        if (
            any(rental[name] != answer[name] for name in ASKED)
            or rental["status"] not in (answer["status"], *may_become.get(answer["status"], ()))
            or (rental["start"] != answer["start"] and not rental["flexible"])
        ):
            yield f"rental {key} was acknowledged as {answer}, and is {rental}"
        elif any(rental[name] != last_told.get(key, {}).get(name) for name in TOLD):
            yield f"rental {key} changed with no event"


def _booked_twice(rentals):
    by_vehicle = defaultdict(list)
    for each in rentals:
        if each["status"] in LIVE and not each["at_risk"]:
            by_vehicle[each["vehicle_id"]].append((each["start"], each["end"]))
    for vehicle_id, periods in by_vehicle.items():
        for (_, end), (start, _) in pairwise(sorted(periods)):
            if start < end:
                yield f"vehicle {vehicle_id} is booked twice at {start}"
