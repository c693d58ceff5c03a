"""Commands, and running one at most once for each Idempotency-Key."""

from abc import ABC, abstractmethod
from http import HTTPStatus
from typing import ClassVar, NamedTuple

from app.service.errors import RefusedError, key_reused
from app.service.problems import STATUS_OF, problem_of
from app.service.transaction.known_legs import LegsMissingError
from app.service.transaction.unit_of_work import UnitOfWork
from app.store.database import to_json
from app.store.idempotency import IdempotencyRecord


class Command(ABC):
    """A change that a caller asks for. Each kind is a frozen dataclass of plain data.

    A command may run several times and be committed once: again after a conflict with another
    commit, or once missing drive times have been fetched. So `run` must take the time, new ids and
    all state from the unit of work, and must change nothing except through it.
    """

    # The HTTP status of the answer when `run` succeeds.
    status: ClassVar[int] = HTTPStatus.OK

    @abstractmethod
    def run(self, uow: UnitOfWork) -> object:
        """Make the change, and return the body of the answer. Raise to refuse it."""


class IdempotencyKey(NamedTuple):
    """A caller's Idempotency-Key, with a fingerprint of the request that carried it."""

    id: str
    fingerprint: str


class Submission(NamedTuple):
    """A command that waits to be run, with its idempotency key if the caller sent one."""

    command: Command
    key: IdempotencyKey | None = None


class Answer(NamedTuple):
    """The HTTP status and the JSON text that a command is answered with."""

    status: int
    body: str


def execute(
    uow: UnitOfWork, submission: Submission, unsettled: LegsMissingError | None = None
) -> Answer:
    """Run the command, or repeat the stored answer if its key has been used before.

    The answer is saved in the same commit as the change, so neither exists without the other.
    `unsettled` is what kept a deadline from being acted on. A refusal for want of a vehicle waits
    for that.
    """
    command, key = submission.command, submission.key
    if key is None:
        return _run(uow, command, unsettled)
    if record := uow.idempotency_record(key.id):
        if record.fingerprint != key.fingerprint:
            raise key_reused()
        return Answer(record.status, record.body)
    try:
        answer = _run(uow, command, unsettled)
    except RefusedError as error:
        # A conflict is an answer, and is stored. Any other failure leaves the key unused.
        if STATUS_OF[error.code] != HTTPStatus.CONFLICT:
            raise
        answer = Answer(STATUS_OF[error.code], to_json(problem_of(error)))
    uow.save_idempotency_record(
        IdempotencyRecord(
            id=key.id,
            fingerprint=key.fingerprint,
            status=answer.status,
            body=answer.body,
            created_at=uow.now,
        )
    )
    return answer


def _run(uow: UnitOfWork, command: Command, unsettled: LegsMissingError | None) -> Answer:
    try:
        return uow.run(lambda _: Answer(int(command.status), to_json(command.run(uow))))
    except RefusedError as error:
        # It may rest on what earlier commands of the group did.
        uow.steps.depend_on_all()
        if error.code == "no_vehicle" and unsettled:
            raise unsettled from None
        if error.code == "no_vehicle" and uow.changed_vehicle_ids():
            # The schedule that refused it is not yet committed, and must not be overtaken first.
            uow.require_no_time_freed()
        raise
