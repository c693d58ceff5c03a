"""One API process of `cofleet serve`, on a socket that it inherits."""

import logging
import os
import signal
import socket
import sys
import threading

import uvicorn

from app.api.connections import LimitedConnection
from app.api.main import create_app
from app.bootstrap import open_context
from app.domain.errors import CofleetError
from app.garbage import collect_garbage_seldom
from app.logs import configure_logging
from app.service.settings import ServiceSettings

log = logging.getLogger(__name__)

GRACE_S = 20


def serve_on(listener: socket.socket) -> None:
    """Serve the API on a listening socket until the process is told to stop."""
    settings = ServiceSettings.load()
    configure_logging(settings.log_level)
    collect_garbage_seldom()
    # A booking waits for the interpreter some twenty times, each for this long if a thread is busy.
    sys.setswitchinterval(0.001)
    with open_context(settings) as context:
        config = uvicorn.Config(
            create_app(context),
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            http=LimitedConnection,
            ws="none",
            timeout_keep_alive=75,
            timeout_graceful_shutdown=GRACE_S,
        )

        def leave_when_outdated() -> None:
            context.outdated.wait()
            log.warning("the scheme's settings have changed; ending, to start again with them")
            # As for a signal, which also ends the open event streams.
            os.kill(os.getpid(), signal.SIGTERM)

        threading.Thread(target=leave_when_outdated, daemon=True).start()
        uvicorn.Server(config).run([listener])


if __name__ == "__main__":
    try:
        serve_on(socket.socket(fileno=int(sys.argv[1])))
    except CofleetError as error:
        sys.exit(f"error: {error}")
