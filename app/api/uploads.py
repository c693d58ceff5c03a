"""Loading a large file in a process of its own.

On a thread, reading it would hold Python's interpreter lock, which every booking needs many times.
"""

import logging
import pickle
import socket
import time
from collections.abc import Callable
from functools import partial
from typing import IO, NamedTuple

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.auth import act_of, party_of
from app.api.bodies import UPLOAD_LIMIT
from app.api.commands import expected_losses_of
from app.api.idempotency import upload_key_of
from app.api.responses import answer_response, problem_response
from app.api.runtime import runtime_of
from app.bootstrap import open_context
from app.children import python_child
from app.domain.travel import Travel
from app.files.inputs import Upload, is_plain_text
from app.logs import configure_logging, log_failure, request_id
from app.repositories.audit_trail import Act
from app.service.commands import Command, IdempotencyKey, carry_out
from app.service.context import AppContext
from app.service.errors import RefusedError, invalid
from app.service.schedule.previews import as_previewed
from app.service.settings import ServiceSettings
from app.store.postgres.clock import MachineClock

log = logging.getLogger(__name__)

# Anything smaller is loaded in less time than a process takes to start.
LARGE_BYTES = 256 * 2**10


class _Job(NamedTuple):
    # It must be picklable.
    importing: Callable[[Upload], Command]
    media_type: str | None
    key: IdempotencyKey | None
    is_dry: bool
    expected_losses: int | None
    act: Act
    settings: ServiceSettings
    travel: Travel
    clock_ahead_s: float
    request_id: str | None


class _ShiftedClock(MachineClock):
    """The parent's clock, which a test or a simulation may have set."""

    def __init__(self, ahead_s: float) -> None:
        self._ahead_s = ahead_s

    def __call__(self) -> int:
        return int(time.time() + self._ahead_s)


async def load_upload(
    request: Request, importing: Callable[[Upload], Command], is_dry: bool = False
) -> Response:
    """Carry out the command that loads the file which is the request's body."""
    media_type = request.headers.get("content-type")
    if media_type and media_type.lower().startswith("multipart/"):
        raise invalid("body", "must be the file itself, as with curl's --data-binary, not a form")
    runtime, file = runtime_of(request), request.scope["upload"]
    context, key = runtime.context, await run_in_threadpool(upload_key_of, request)
    ahead_s = context.clock() - time.time()
    job = _Job(
        importing,
        media_type,
        key,
        is_dry,
        expected_losses_of(request),
        act_of(request),
        context.settings,
        context.travel,
        ahead_s,
        request_id.get(),
    )
    # No other process can reach a store in memory.
    if _is_small(file) or not context.settings.database_url:
        return await runtime.small_uploads.run(
            party_of(request), partial(_load, context, job, file)
        )
    return await runtime.large_uploads.run(party_of(request), partial(_load_in_child, job, file))


def _is_small(file: IO[bytes]) -> bool:
    """Only plain text is known to be small. Any other file may unpack to a thousand times more."""
    file.seek(0)
    head = file.read(LARGE_BYTES)
    return len(head) < LARGE_BYTES and is_plain_text(head)


def _load(context: AppContext, job: _Job, file: IO[bytes]) -> Response:
    with file:
        file.seek(0)
        command = job.importing(Upload("body", file.read(), job.media_type))
    command = as_previewed(command, job.expected_losses)
    return answer_response(carry_out(context, command, job.key, job.is_dry, job.act))


def _load_in_child(job: _Job, file: IO[bytes]) -> Response:
    ours, theirs = socket.socketpair()
    ours.settimeout(UPLOAD_LIMIT.time_s)
    inherited = [theirs.fileno(), file.fileno()]
    file.flush()
    with file, ours, theirs, python_child("app.api.upload_process", *inherited, pass_fds=inherited):
        theirs.close()
        try:
            with ours.makefile("rwb") as stream:
                pickle.dump(job, stream)
                stream.flush()
                response: Response = pickle.load(stream)
                return response
        except (EOFError, OSError, pickle.UnpicklingError) as error:
            log_failure(log, "the process that loads an upload", error)
            detail = "Loading the file ran out of time or memory. Send it again, in parts."
            raise RefusedError("internal_error", detail) from error


def serve_one(connection: socket.socket, file: IO[bytes]) -> None:
    """Do the child's part: read one job from the parent, and send back the response."""
    with connection.makefile("rwb") as stream:
        job: _Job = pickle.load(stream)
        configure_logging(job.settings.log_level)
        request_id.set(job.request_id)
        try:
            with open_context(
                job.settings, _ShiftedClock(job.clock_ahead_s), job.travel
            ) as context:
                response = _load(context, job, file)
        except MemoryError:
            detail = "The file needs too much memory to load. Send it in parts."
            response = problem_response(RefusedError("body_too_large", detail))
        except Exception as error:
            response = problem_response(error)
        pickle.dump(response, stream)
