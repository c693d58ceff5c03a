"""The real app under uvicorn, for tests that need a socket."""

import socket
import threading
import time
from contextlib import contextmanager

import uvicorn

from app.api.connections import LimitedConnection
from app.api.main import create_app


@contextmanager
def served(context, port=0):
    """Serve the API on a port of the loopback, by default a free one, and yield its URL."""
    config = uvicorn.Config(create_app(context), log_config=None, ws="none", http=LimitedConnection)
    server = uvicorn.Server(config)
    with socket.create_server(("127.0.0.1", port)) as listener:
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


def eventually(condition, patience_s=60):
    """Wait until the function returns something true, and return that."""
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not come about"
        time.sleep(0.05)
    return result
