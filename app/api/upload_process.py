"""The process that loads one large upload. It inherits a socket and the file."""

import gc
import os
import resource
import socket
import sys
from contextlib import suppress

_NICENESS = 10
_MEMORY_BYTES = 4 << 30

if __name__ == "__main__":
    # Before the imports, which take seconds of a core.
    os.nice(_NICENESS)
    # Refused when the limit is lower already, and on macOS.
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))
    # A file's rows are millions of objects with no cycles, and the process ends with them.
    gc.disable()

    from app.api.uploads import serve_one

    serve_one(socket.socket(fileno=int(sys.argv[1])), os.fdopen(int(sys.argv[2]), "rb"))
