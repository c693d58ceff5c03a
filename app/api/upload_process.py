"""The process that loads one large upload, over a socket that it inherits."""

import gc
import socket
import sys

from app.api.uploads import serve_one

if __name__ == "__main__":
    # A file's rows are millions of objects with no cycles, and the process ends with them.
    gc.disable()
    serve_one(socket.socket(fileno=int(sys.argv[1])))
