"""Commands, and what they are sent and answered with."""

from abc import ABC, abstractmethod
from http import HTTPStatus
from typing import ClassVar, NamedTuple

from app.service.transaction.unit_of_work import UnitOfWork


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
