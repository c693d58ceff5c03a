"""Loading a large file in a process of its own.

On a thread, reading it would hold Python's interpreter lock, which every booking needs many times.
"""

import logging
import os
import pickle
import socket
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from fastapi import Request, Response

from app.api.auth import party_of
from app.api.bodies import UPLOAD_LIMIT
from app.api.responses import json_response, problem_response
from app.api.runtime import runtime_of
from app.domain.travel import Travel
from app.embedded.children import Child
from app.files.inputs import Upload
from app.logs import configure_logging, log_failure, request_id
from app.service.context import AppContext, open_context
from app.service.errors import RefusedError, invalid
from app.service.settings import ServiceSettings

log = logging.getLogger(__name__)

# Anything smaller is loaded in less time than a process takes to start.
LARGE_BYTES = 256 * 2**10
_NICENESS = 10

# Stores a file, and returns the body of the answer. It must be picklable.
Loader = Callable[[AppContext, Upload], object]


class _Job(NamedTuple):
    load: Loader
    upload: Upload
    settings: ServiceSettings
    travel: Travel
    clock_ahead_s: float
    request_id: str | None


async def load_upload(request: Request, load: Loader) -> Response:
    """Load the file that is the request's body, and answer with what `load` returns."""
    media_type = request.headers.get("content-type")
    if media_type and media_type.lower().startswith("multipart/"):
        raise invalid("body", "must be the file itself, as with curl's --data-binary, not a form")
    runtime, upload = runtime_of(request), Upload("body", await request.body(), media_type)
    if len(upload.content) < LARGE_BYTES:
        lanes, way = runtime.small_uploads, _load_here
    else:
        lanes, way = runtime.large_uploads, _load_in_child
    return await lanes.run(party_of(request), partial(way, runtime.context, load, upload))


def _load_here(context: AppContext, load: Loader, upload: Upload) -> Response:
    return json_response(load(context, upload))


def _load_in_child(context: AppContext, load: Loader, upload: Upload) -> Response:
    ahead_s = context.clock() - time.time()
    job = _Job(load, upload, context.settings, context.travel, ahead_s, request_id.get())
    ours, theirs = socket.socketpair()
    ours.settimeout(UPLOAD_LIMIT.time_s)
    # -P keeps the working folder off the path, where another package named `app` may lie.
    command = [sys.executable, "-P", "-m", "app.api.upload_process", str(theirs.fileno())]
    with ours, theirs, Child(command, pass_fds=[theirs.fileno()]):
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


def serve_one(connection: socket.socket) -> None:
    """Do the child's part: read one job from the parent, and send back the response."""
    os.nice(_NICENESS)
    with connection.makefile("rwb") as stream:
        job: _Job = pickle.load(stream)
        configure_logging(job.settings.log_level)
        request_id.set(job.request_id)
        try:
            with open_context(
                job.settings, lambda: int(time.time() + job.clock_ahead_s), job.travel
            ) as context:
                response = _load_here(context, job.load, job.upload)
        except Exception as error:
            response = problem_response(error)
        pickle.dump(response, stream)
