"""Commands: the changes that callers ask for, each answered once however often it is sent."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from http import HTTPStatus
from typing import NamedTuple

from app.domain.errors import InputError, OutdatedError
from app.repositories.answers import StoredAnswer
from app.repositories.audit_trail import Act
from app.service.context import AppContext
from app.service.errors import RefusedError, key_reused, overloaded
from app.service.problems import STATUS_OF, problem_of
from app.service.transaction.attempts import REQUEST_PATIENCE_S, Attempts
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.views import to_json

# Others' changes may keep putting a preparation out of date. It is made this many times at least,
# and then for as long as the patience lasts.
_PREPARATIONS = 7
_PREPARING_PATIENCE_S = 20


class Command(ABC):
    """A change that a caller asks for.

    It may run several times and be committed once: again after a conflict with another commit, or
    once missing drive times have been fetched. So `run` must take the time, new ids and all state
    from the unit of work, and must change nothing except through it.
    """

    @property
    def status(self) -> int:
        """The HTTP status of the answer when `run` succeeds."""
        return HTTPStatus.OK

    @property
    def uses_fleet(self) -> bool:
        """Whether `run` touches vehicles. It then takes turns with bookings, and must be brief."""
        return True

    @property
    def patience_s(self) -> float:
        """For how long it is tried again after conflicts."""
        return REQUEST_PATIENCE_S

    def prepare(self, context: AppContext) -> None:  # noqa: B027
        """Do the slow part, such as a solve. It is done again if `run` raises OutdatedError."""

    @abstractmethod
    def run(self, uow: UnitOfWork) -> object:
        """Make the change, and return the body of the answer. Raise to refuse it."""

    def finish(self, context: AppContext) -> None:  # noqa: B027
        """Do what follows the commit. A worker must do it too, in case this process dies."""


@dataclass(frozen=True)
class Plain(Command):
    """A command that is just a function of the unit of work, and needs no vehicle."""

    decide: Callable[[UnitOfWork], object]
    status: int = HTTPStatus.OK
    uses_fleet = False

    def run(self, uow: UnitOfWork) -> object:
        """Call the function."""
        return self.decide(uow)


class IdempotencyKey(NamedTuple):
    """A caller's Idempotency-Key, with a fingerprint of the request that carried it."""

    id: str
    fingerprint: str


class Submission(NamedTuple):
    """A command that waits to be run, with who asks for it, and any idempotency key."""

    command: Command
    key: IdempotencyKey | None = None
    act: Act | None = None


class Answer(NamedTuple):
    """The HTTP status and the JSON text that a command is answered with."""

    status: int
    body: str


def carry_out(
    context: AppContext,
    command: Command,
    key: IdempotencyKey | None = None,
    is_dry: bool = False,
    act: Act | None = None,
) -> Answer:
    """Prepare a command and commit it by itself, or if dry only say what that would do."""
    key = None if is_dry else key
    for _ in Attempts(context.clock, context.ids, _PREPARING_PATIENCE_S, _PREPARATIONS):
        if key:
            with context.reading(is_brief=True) as snapshot:
                if stored := snapshot.answers.load([key.id]).get(key.id):
                    return repeated(stored, key)
        run = command
        try:
            command.prepare(context)
        except (RefusedError, InputError) as error:
            if key is None:
                raise
            # It may be this very request, sent twice, that is in its own way.
            run = Plain(partial(_refuse, error))
        decide = partial(_answer_alone, Submission(run, key, act))
        try:
            answer = context.transactions.write(
                decide, run.patience_s, fleet=run.uses_fleet, is_dry=is_dry
            )
        except OutdatedError:
            continue
        if not is_dry and answer.status < HTTPStatus.BAD_REQUEST:
            command.finish(context)
        return answer
    raise overloaded()


def _refuse(error: Exception, _: UnitOfWork) -> None:
    raise error


def _answer_alone(submission: Submission, uow: UnitOfWork) -> Answer:
    uow.load_answers([submission.key.id] if submission.key else [])
    return answer_once(uow, submission)


def answer_once(uow: UnitOfWork, submission: Submission) -> Answer:
    """Run the command, or repeat the stored answer if its key has been used before.

    The answer is saved in the same commit as the change, so neither exists without the other.
    """
    command, key, act = submission
    if key and (stored := uow.answer_to(key.id)):
        return repeated(stored, key)

    def run(_: UnitOfWork) -> Answer:
        body = command.run(uow)
        if act:
            made = body.get("id") if isinstance(body, dict) else None
            uow.record(act._replace(created_id=made, answer_id=key.id if key else None))
        return Answer(int(command.status), to_json(body))

    try:
        answer = uow.run(run)
    except RefusedError as error:
        # A conflict is an answer, and is stored. Any other failure leaves the key unused.
        if key is None or STATUS_OF[error.code] != HTTPStatus.CONFLICT:
            raise
        answer = Answer(STATUS_OF[error.code], to_json(problem_of(error)))
    if key:
        uow.save_answer(StoredAnswer(*key, *answer, uow.now))
    return answer


def repeated(stored: StoredAnswer, key: IdempotencyKey) -> Answer:
    """Return the answer that was stored under a key, or refuse if that was for another request."""
    if stored.fingerprint != key.fingerprint:
        raise key_reused()
    return Answer(stored.status, stored.body)
