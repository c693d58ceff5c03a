"""What the routes of one API process share."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from fastapi import Request

from app.api.batcher import Batcher
from app.api.lanes import Lanes
from app.api.metrics import COMMIT_SIZE
from app.api.shared_work import SharedWork
from app.api.version_watcher import VersionWatcher
from app.domain.dispatch.progress import Report
from app.service.commands import Submission
from app.service.context import AppContext
from app.service.dispatch.reports import ReportHandler
from app.service.errors import overloaded
from app.service.group_commit import dry_run_group, group_commit
from app.service.health import Health
from app.service.keys import identify
from app.service.refusals import RefusalCounter
from app.service.transaction.attempts import REQUEST_PATIENCE_S

_SLOW_REQUESTS_AT_ONCE = 8
_UPLOAD_PATIENCE_S = 300


class Runtime:
    """The context of one API process, and the queues in which its callers take turns."""

    def __init__(self, context: AppContext) -> None:
        self.context = context
        self.zone = context.settings.timezone
        self.commits: Batcher[Submission] = Batcher(
            "commits",
            lambda group: group_commit(context, group, self.commits),
            gathers=True,
            sizes=COMMIT_SIZE,
        )
        self.dry_runs: Batcher[Submission] = Batcher(
            "dry_runs", lambda group: dry_run_group(context, group, self.dry_runs)
        )
        self.identities = Batcher[str]("keys", partial(identify, context))
        # Reports that are let in together are also stored together.
        self.reporters = Batcher[str](
            "reporters", partial(identify, context), defers_to=self.commits
        )
        self.reports = Batcher[Report]("reports", ReportHandler(context))
        self.refusals = RefusalCounter(context)
        self.versions = VersionWatcher(context)
        self.health_checks, self.scrapes = SharedWork[Health](), SharedWork[bytes]()
        self.routing = Lanes("router", places=64, each=8, patience_s=REQUEST_PATIENCE_S)
        self.batches = Lanes("batches", places=64, each=1, patience_s=REQUEST_PATIENCE_S)
        # As many as there are solver pools.
        self.households = Lanes("solver", places=2, each=1, patience_s=60, longest=20)
        self.small_uploads = Lanes("upload", places=4, each=2, patience_s=_UPLOAD_PATIENCE_S)
        self.large_uploads = Lanes("upload", places=1, each=1, patience_s=_UPLOAD_PATIENCE_S)
        self._slow_requests = threading.BoundedSemaphore(_SLOW_REQUESTS_AT_ONCE)

    def close(self) -> None:
        """Stop the queues' threads."""
        for each in vars(self).values():
            if isinstance(each, Batcher | Lanes):
                each.close()

    @contextmanager
    def slow_request(self) -> Iterator[None]:
        """Take one of the few places for slow requests, or refuse if none is free.

        An admin's large reads and changes could otherwise take every thread and connection.
        """
        if not self._slow_requests.acquire(blocking=False):
            raise overloaded()
        try:
            yield
        finally:
            self._slow_requests.release()


def runtime_of(request: Request) -> Runtime:
    """Return the runtime of the process that is serving the request."""
    runtime: Runtime = request.scope["runtime"]
    return runtime


def context_of(request: Request) -> AppContext:
    """Return the context of the process that is serving the request."""
    return runtime_of(request).context


def header_of(request: Request, name: bytes) -> str | None:
    """Return a header by its name in lower case. It is quicker than Starlette's search."""
    value: bytes | None = request.scope["headers_by_name"].get(name)
    return None if value is None else value.decode("latin-1")
