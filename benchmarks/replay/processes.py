"""The processes of a replayed scheme, and how a client gets its answer from them."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from random import Random
from typing import Any, NamedTuple, TypeVar

from app.domain.errors import InputError, StoreUnavailableError
from app.in_memory import SimulatedClock, memory_context
from app.service.commands import Answer, Command, IdempotencyKey, Submission, carry_out
from app.service.context import AppContext
from app.service.errors import RefusedError
from app.service.group_commit import group_commit
from app.service.ports import Ids, Reply
from app.service.problems import problem_of
from app.service.settings import ServiceSettings
from app.service.transaction.attempts import ConflictError
from app.service.transaction.known_legs import LegsMissingError
from app.service.views import to_json
from app.store.memory.store import MemoryStore
from app.worker.steps import Step, steps_of
from benchmarks.replay.unreliable import Crash, UnreliableStore

T = TypeVar("T")

_API_PROCESSES = 3
# A worker's steps run this many times less often than really, or a month would be millions.
_SLOWER = 150
_MOST_TRIES = 200


class Result(NamedTuple):
    """An answer's status, and its body."""

    status: int
    body: Any


class Processes:
    """Some API processes and a worker, on one store. Only one runs at a time."""

    def __init__(self, settings: ServiceSettings, clock: SimulatedClock, rng: Random) -> None:
        self.clock, self.seen, self.digest = clock, Counter[str](), hashlib.sha256()
        self.store = MemoryStore(clock.elapsed)
        # What another client does while a commit is on its way.
        self.meanwhile: Callable[[], None] = lambda: None
        self.faults: list[str] = []
        self.delivered: set[int] = set()
        self.operations = 0
        self._settings, self._rng, self._ids = settings, rng, Ids(Random(rng.random()))
        self.link = UnreliableStore(
            self.store, rng, lambda it: self.seen.update([it]), self._overtake
        )
        # It only reads, and nothing goes wrong for it.
        self.onlooker = memory_context(settings, self.store, clock, self._ids)
        self._idle = [self._started() for _ in range(_API_PROCESSES)]
        self._worker = self._started()
        self._steps = self._steps_of_worker()

    def _started(self) -> AppContext:
        context = memory_context(self._settings, self.link, self.clock, self._ids)
        return replace(context, send_webhook=self._receive)

    def _receive(self, _: object, bodies: Any) -> list[Reply]:
        if self.link.is_rough and self._rng.random() < 0.1:
            return [Reply(500)] * len(bodies)
        self.delivered.update(int(json.loads(each)["id"]) for each in bodies.values())
        return [Reply(204)] * len(bodies)

    def _steps_of_worker(self) -> list[Step]:
        steps = steps_of(self._worker, self.clock.now)
        return [replace(each, every_s=max(each.every_s, 2) * _SLOWER) for each in steps]

    def _overtake(self) -> None:
        # One stays idle, so that whoever overtakes can try again there.
        if len(self._idle) > 1:
            self.meanwhile()

    @contextmanager
    def _api(self) -> Iterator[AppContext]:
        """Take any API process that is idle. If it crashes, a new one takes its place."""
        context = self._idle.pop(self._rng.randrange(len(self._idle)))
        try:
            yield context
        except Crash:
            context = self._started()
        except StoreUnavailableError:
            pass
        finally:
            self._idle.append(context)

    def work(self, *, is_urgent: bool = False) -> None:
        """Let the worker run the steps that are due, or all its frequent ones."""
        try:
            for step in self._steps:
                if is_urgent and step.every_s < 60 * _SLOWER:
                    step.due_at = 0
                step.tick(self._worker, self.clock.now)
        except Crash:
            self._worker = self._started()
            self._steps = self._steps_of_worker()

    def until_done(self, call: Callable[[AppContext], T]) -> T:
        """Make a call that is safe to repeat, on any process, until it gets through."""
        for _ in range(_MOST_TRIES):
            with self._api() as context:
                return call(context)
        raise AssertionError("a call never got through")

    def send(self, *commands: Command) -> list[Result]:
        """Have brief commands committed as one group, as the API does."""
        return self._answered(commands, group_commit)

    def send_alone(self, command: Command) -> Result:
        """Have a command carried out by itself."""

        def alone(context: AppContext, submissions: Sequence[Submission]) -> list[Any]:
            try:
                return [carry_out(context, *submissions[0])]
            except (RefusedError, InputError) as error:
                return [error]

        return self._answered([command], alone)[0]

    def _answered(self, commands: Sequence[Command], run: Callable[..., list[Any]]) -> list[Result]:
        """Send each under a key of its own until it is answered, and now and then once more."""
        submissions = [Submission(each, IdempotencyKey(self._ids.short(), "")) for each in commands]
        answers = self._ask(submissions, run)
        stored = [
            it
            for it in zip(submissions, answers, strict=True)
            if it[1].status in (200, 201, 204, 409)
        ]
        if stored and self._rng.random() < 0.05:
            submission, first = self._rng.choice(stored)
            if self._ask([submission], run) != [first]:
                self.faults.append(f"{submission.command} was answered in two ways")
        for command, answer in zip(commands, answers, strict=True):
            self.operations += 1
            self.seen[f"{type(command).__name__} {answer.status}"] += 1
            self.digest.update(repr(answer).encode())
        return [Result(each.status, json.loads(each.body)) for each in answers]

    def _ask(
        self, submissions: Sequence[Submission], run: Callable[..., list[Any]]
    ) -> list[Answer]:
        answers: dict[int, Answer] = {}
        for _ in range(_MOST_TRIES):
            if not (left := [at for at in range(len(submissions)) if at not in answers]):
                return [answers[at] for at in range(len(submissions))]
            with self._api() as context:
                results = run(context, [submissions[at] for at in left])
                for at, each in zip(left, results, strict=True):
                    if isinstance(each, LegsMissingError):
                        context.transactions.fetch(each.missing)
                        continue
                    with suppress(ConflictError, StoreUnavailableError):
                        answers[at] = _as_answer(each)
            # A lease may be in the way, whose holder has died.
            self.clock.pause(0.05 * (len(answers) < len(submissions)))
        raise AssertionError(f"{submissions[0].command} was never answered")


def _as_answer(result: Answer | Exception) -> Answer:
    if isinstance(result, RefusedError | InputError):
        problem = problem_of(result)
        if problem["status"] == 503:
            raise ConflictError
        return Answer(problem["status"], to_json(problem))
    if isinstance(result, Exception):
        raise result
    return result
