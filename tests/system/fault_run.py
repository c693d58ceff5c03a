"""The fault run: clients keep working while processes are killed and frozen, and servers fail."""

import math
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from random import Random

import httpx
from redis import RedisError
from sqlalchemy import text

from app.audit.run import audit
from app.store.postgres.database import UNAVAILABLE
from tests.system import clients
from tests.system.clients import PATIENCE_S, BrokenPromiseError
from tests.system.faults import FAILOVER, FAULTS, in_turn
from tests.system.stack import running_stack
from tests.system.verdicts import booked_twice, lost_or_changed

_RENTERS = 16
_QUIET_HOUR = 2
_FAULTS_BETWEEN_AUDITS = 25


@dataclass
class Report:
    """What a fault run did, how long things took, and the promises that it found broken."""

    operations: Counter = field(default_factory=Counter)
    retries: int = 0
    # For each kind of fault, the seconds from the end of each until bookings had resumed.
    resumed_s: dict = field(default_factory=lambda: defaultdict(list))
    # The seconds that bookings took while some other process was frozen.
    beside_frozen_s: list = field(default_factory=list)
    # The seconds, request and status of each answer that took over a second, slowest first.
    slow_answers: list = field(default_factory=list)
    rentals: Counter = field(default_factory=Counter)
    plans: Counter = field(default_factory=Counter)
    events: int = 0
    broken: list[str] = field(default_factory=list)

    def too_slow(self, answer_s=10, resume_s=15):
        """Describe each answer and each resumption that took longer than it may."""
        answers = [each for each in self.slow_answers if each[0] > answer_s]
        return [f"{asked} got {status} after {took:.1f} s" for took, asked, status in answers] + [
            f"{fault}: bookings resumed after {took:.1f} s"
            for fault, times in self.resumed_s.items()
            for took in times
            if took > resume_s
        ]


def fault_run(folder: Path, operations, faults, seed=0, without=None, limit_s=math.inf) -> Report:
    """Spread the faults over at least this many operations.

    With a time limit it stops there, and no fault waits for operations past its share of the time.
    """
    ends_at = time.monotonic() + limit_s
    with running_stack(folder, without) as stack:
        run = _Run(stack, seed, ends_at)
        with run.noting_broken():
            run.start()
            run.force_a_race()
        if run.report.broken:
            return run.report
        with run.noting_broken(), run.under_load():
            run.make_faults(faults, operations)
        with run.noting_broken():
            run.judge()
        run.sum_up()
        return run.report


class _Run:
    def __init__(self, stack, seed, ends_at):
        self.stack, self.report, self.rng, self._ends_at = stack, Report(), Random(seed), ends_at
        self._town, seeds = clients.Town(seed), iter(range(seed * 100, seed * 100 + 100))

        def make(kind, apis=stack.apis):
            return kind(apis, self._town, next(seeds))

        self.renters = [make(clients.Renter) for _ in range(_RENTERS)]
        self.probes = [make(clients.Probe, [api]) for api in stack.apis]
        self.operator, self.follower = make(clients.Operator), make(clients.Follower)
        self.driver, self.reader = make(clients.Driver), make(clients.Client)
        self.keepers = [self.operator, make(clients.Member), make(clients.Reporter)]
        self.users = [*self.renters, self.driver, *self.keepers]

    @contextmanager
    def noting_broken(self):
        try:
            yield
        except BrokenPromiseError as error:
            self.report.broken.append(str(error))

    def start(self):
        self.operator.load_the_town()
        for number, renter in enumerate(self.renters[2:]):
            wanted = {"role": "renter", "renter_id": f"renter-{number}"}
            renter.key = self.reader.call("POST", "/v1/admin/keys", wanted, (201,))["key"]
        self.wait("the first plan to end", self._have_plans_ended)
        planned = self.reader.call("GET", "/v1/admin/schedule")["clusters"]
        self._town.bases = {each["id"]: each["base"] for each in planned}
        self.wait_until_ready()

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
            self.wait("both to reach Postgres", lambda: len(self.ask(waiting)) == len(pair))
        if not all(each.result() for each in bookings):
            self.report.broken.append("a request was refused while vehicles stood idle")
        self.report.broken += booked_twice(self._stored_rentals().values())
        for worker in stack.workers:
            worker.start()

    @contextmanager
    def under_load(self):
        stopping = threading.Event()
        # Setting up is not timed: it uploads a whole town, and holds up two bookings on purpose.
        for each in self.users:
            each.slow.clear()

        def keep_acting(client):
            while not stopping.is_set():
                with self.noting_broken():
                    client.act()

        threads = [
            threading.Thread(target=keep_acting, args=[each])
            for each in (*self.users, self.follower)
        ]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            stopping.set()
            for thread in threads:
                thread.join()

    def make_faults(self, count, operations):
        pair, began = self.stack.postgres, time.monotonic()
        for number, name in enumerate(in_turn(count, can_fill_disk=pair.primary.disk.can_fill), 1):
            share = number / (count + 1)
            self._let_users_reach(operations * share, began + (self._ends_at - began) * share * 0.9)
            if self.report.broken or time.monotonic() > self._ends_at:
                return
            self.wait("Redis", self.stack.context.redis.ping)
            FAULTS[name][0](self)
            self.report.resumed_s[name].append(self._seconds_to_book(self.probes))
            if name == FAILOVER:
                pair.add_standby()
            if number % _FAULTS_BETWEEN_AUDITS == 0:
                self.wait_until_ready()
                self.report.broken += audit(self.stack.context).faults
        self._let_users_reach(operations, self._ends_at)

    def time_others(self, probes):
        self.report.beside_frozen_s.append(self._seconds_to_book(probes))

    def _seconds_to_book(self, probes):
        """Time how long it takes until each has committed. A process that is starting is spared."""
        began = time.monotonic()
        return max(self.on_each(probes, clients.Probe.commit)) - began

    def on_each(self, probes, act):
        listening = [each for each in probes if each.api.is_listening()]
        with ThreadPoolExecutor(len(probes)) as pool:
            return list(pool.map(act, listening or probes))

    def judge(self):
        broken = self.report.broken
        self.wait("every plan to end", self._have_plans_ended)
        self.wait_until_ready()
        holds = "SELECT id FROM rentals WHERE status = 'held'"
        self.wait("every hold to expire", lambda: not self.ask(holds))
        self.wait("a booking to be taken", self.renters[0].book)
        # The maintenance would go on moving rentals while they are read.
        for worker in self.stack.workers:
            worker.stop()
        while self.follower.act():
            pass
        stored, events = self._stored_rentals(), self.follower.events
        renters = *self.renters, *self.probes, self.driver
        acknowledged = {key: it for each in renters for key, it in each.acknowledged.items()}
        broken += lost_or_changed(acknowledged, stored, events)
        broken += booked_twice(stored.values())
        broken += (fault for each in self.keepers for fault in each.faults())
        broken += audit(self.stack.context).faults
        numbers = [int(each["id"]) for each in events]
        if numbers != self.ask(f"SELECT id FROM events WHERE id <= {numbers[-1]} ORDER BY id"):
            broken.append("the event feed skipped or repeated an event")
        if lost := set(self.operator.plan_ids) - set(self.ask("SELECT id FROM plans")):
            broken.append(f"{len(lost)} accepted plans are lost")
        failures = self.ask("SELECT error FROM plans WHERE status = 'failed'")
        broken += [f"a plan failed: {each}" for each in failures]
        self.report.rentals = Counter(each["status"] for each in stored.values())
        self.report.plans = Counter(self.ask("SELECT status FROM plans"))

    def sum_up(self):
        report, everyone = self.report, [*self.users, *self.probes, self.follower]
        for each in self.users:
            report.operations[type(each).__name__] += each.answers.total()
        report.retries, report.events = self.retries(), len(self.follower.events)
        slow = (answer for each in everyone for answer in each.slow)
        report.slow_answers = sorted(slow, key=lambda each: -each[0])

    def retries(self):
        return sum(each.retries for each in self.users)

    def _stored_rentals(self):
        return {each["id"]: each for each in self.reader.read_all("/v1/rentals", "rentals")}

    def _operations(self):
        return sum(sum(list(each.answers.values())) for each in self.users)

    def _let_users_reach(self, operations, by):
        """However late it is, some more operations come before the next fault."""
        while True:
            self._let_users_do(_RENTERS)
            if self._operations() >= operations or time.monotonic() > by:
                return

    def _let_users_do(self, more):
        wanted = self._operations() + more
        self.wait("users to be served", lambda: self._operations() >= wanted)

    def _have_plans_ended(self):
        return not self.ask("SELECT id FROM plans WHERE finished_at IS NULL")

    def wait_until_ready(self):
        with httpx.Client(trust_env=False) as http:
            self.wait(
                "both API processes to be ready",
                lambda: all(
                    http.get(f"http://127.0.0.1:{api.port}/readyz").json().get("redis") == "ok"
                    for api in self.stack.apis
                ),
            )

    def wait(self, what, has_happened):
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            with suppress(httpx.TransportError, RedisError, *UNAVAILABLE):
                if has_happened():
                    return
            time.sleep(0.1)
        raise BrokenPromiseError(f"waited {PATIENCE_S} s for {what}")

    def ask(self, query):
        with self.stack.context.engine.connect() as connection:
            return list(connection.scalars(text(query)))
