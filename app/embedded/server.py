"""What the two embedded servers have in common."""

import os
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from app.children import Child, Supervisor
from app.domain.errors import CofleetError
from app.embedded.folders import Claim

# The user's locale and PG* variables must not reach a server.
_ENVIRONMENT = {"PATH": os.defpath, "LC_ALL": "C", "TZ": "UTC"}
# Recovery after a crash replays up to a gigabyte of log.
_START_LIMIT_S = 300
_LOG_LINES_SHOWN = 8


class Server(Supervisor, ABC):
    """A supervised server whose URL outlasts restarts. `start` returns once it answers."""

    def __init__(self, claim: Claim) -> None:
        super().__init__(f"The embedded {claim.name.title()}", self._launch_until_ready)
        self._claim = claim

    @property
    @abstractmethod
    def url(self) -> str:
        """The address at which clients reach it."""

    @abstractmethod
    def _spawn(self) -> Child: ...

    @abstractmethod
    def _answers(self) -> bool: ...

    def _launch_until_ready(self) -> Child:
        deadline = time.monotonic() + _START_LIMIT_S
        child = self._spawn()
        try:
            while not self._answers():
                if not child.alive or time.monotonic() > deadline:
                    raise self._failure()
                time.sleep(0.02)
            self._claim.announce(self.url)
        except BaseException:
            child.stop()
            raise
        return child

    def _logged_child(self, command: Sequence[str | Path], **options: Any) -> Child:
        with self._claim.log_file.open("ab") as log:
            return Child(command, env=_ENVIRONMENT, stdout=log, stderr=log, umask=0o077, **options)

    def _failure(self) -> CofleetError:
        log_file = self._claim.log_file
        lines = log_file.read_text(encoding="utf-8", errors="replace").splitlines()
        heading = f"{self._name} did not start. The end of {log_file}:"
        return CofleetError("\n".join([heading, *lines[-_LOG_LINES_SHOWN:]]))
