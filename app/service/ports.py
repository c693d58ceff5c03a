"""What a process hands the use cases besides its store: time, chance, solvers and a way out."""

from base64 import urlsafe_b64encode
from collections.abc import Iterable, Iterator, Mapping
from random import Random, SystemRandom
from typing import Literal, NamedTuple, Protocol

from app.domain.plans import ClusterProblem, Effort
from app.repositories.people import Device
from app.repositories.webhooks import Webhook
from app.solver_pool.pool import Solved


class Clock(Protocol):
    """The scheme's time."""

    # How far this machine's own clock is ahead, if the scheme's is another's.
    skew_s: float | None

    def __call__(self) -> int:
        """Return the time in whole Unix seconds."""

    def elapsed(self) -> float:
        """Return seconds that never go back, for measuring how long something takes."""

    def pause(self, seconds: float) -> None:
        """Wait."""

    def adjust(self) -> None:
        """Bring it into line with the clock that it follows, if any."""


class Ids:
    """The source of ids, secrets and jitter. Give it a seeded generator only for a simulation."""

    def __init__(self, chance: Random | None = None) -> None:
        self.chance = chance or SystemRandom()
        self._drawn: list[str] = []

    def short(self) -> str:
        """Return 16 hexadecimal digits that cannot be guessed."""
        while True:
            try:
                return self._drawn.pop()
            except IndexError:
                # Many at a time: each call to the system lets another thread take the interpreter.
                self._drawn += self.chance.randbytes(8 * 64).hex(" ", 8).split()

    def secret(self) -> bytes:
        """Return 256 bits that cannot be guessed."""
        return self.chance.randbytes(32)

    def token(self) -> str:
        """Return a secret as text that may stand in a URL."""
        return urlsafe_b64encode(self.secret()).decode().rstrip("=")


class Solvers(Protocol):
    """Plans clusters, for any number of threads."""

    def solve(self, problems: Iterable[ClusterProblem], effort: Effort) -> Iterator[Solved]:
        """Yield the checked plan, or the failure, of each problem."""


class Reply(NamedTuple):
    """A receiver's HTTP status, or else why there was none."""

    http_status: int | None = None
    error: str | None = None
    # How long its Retry-After header asks to be left alone.
    retry_after_s: int = 0


class WebhookSender(Protocol):
    """Posts events to a webhook's receiver."""

    def __call__(self, webhook: Webhook, bodies: Mapping[str, str]) -> list[Reply]:
        """Post each body under its message id, and return the replies in order."""


class Mail(NamedTuple):
    """A plain-text mail. Its id makes its Message-ID."""

    id: str
    address: str
    subject: str
    body: str


class Push(NamedTuple):
    """A message for one device, with the key that signs it and the address of its sender."""

    device: Device
    content: Mapping[str, str]
    private_key: str
    site: str


class SendError(Exception):
    """A message was not taken: because of the server, for now, or for good for its address."""

    def __init__(self, detail: str, scope: Literal["server", "message", "address"]) -> None:
        super().__init__(detail)
        self.scope = scope


class Messenger(Protocol):
    """Reaches people."""

    def mail(self, mail: Mail) -> None:
        """Send a mail, or raise SendError."""

    def push(self, push: Push) -> Reply:
        """Send a push message."""
