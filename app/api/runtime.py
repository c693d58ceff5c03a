"""What the routes of one API process share."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from fastapi import Request

from app.api.batcher import Batcher, overloaded
from app.api.metrics import COMMIT_SIZE
from app.service.context import Service
from app.service.desk import Task, commit_together, rehearse_together
from app.store import keys
from app.store.database import autocommitting
from app.store.keys import Key

_SLOW_REQUESTS_AT_ONCE = 8


class Runtime:
    def __init__(self, service: Service) -> None:
        self.service = service
        self.zone = service.settings.timezone
        self.changes = Batcher[Task]("changes", self._commit, gathers=True)
        self.quotes = Batcher[Task]("quotes", partial(rehearse_together, service))
        self.identities = Batcher[str]("keys", self._identify)
        self._slow_requests = threading.BoundedSemaphore(_SLOW_REQUESTS_AT_ONCE)

    def close(self) -> None:
        for batcher in (self.changes, self.quotes, self.identities):
            batcher.close()

    @contextmanager
    def slow_request(self) -> Iterator[None]:
        """Imports and solves may not take every thread and connection from the rest."""
        if not self._slow_requests.acquire(blocking=False):
            raise overloaded()
        try:
            yield
        finally:
            self._slow_requests.release()

    def _commit(self, tasks: Sequence[Task]) -> list[Any]:
        COMMIT_SIZE.observe(len(tasks))
        return commit_together(self.service, tasks)

    def _identify(self, secrets: Sequence[str]) -> list[Key | None]:
        """Nothing is cached, so a key that is revoked stops working at once, everywhere."""
        with autocommitting(self.service.engine) as connection:
            return keys.identify(connection, secrets)


def runtime_of(request: Request) -> Runtime:
    runtime: Runtime = request.app.state.runtime
    return runtime


def service_of(request: Request) -> Service:
    return runtime_of(request).service
