"""How long the answer to a request may take to begin."""

import asyncio
import re
from collections.abc import Iterator
from contextlib import contextmanager

from starlette.types import Scope

_LONG_S = 900
# Work that grows with the scheme or the body, and requests that wait for news on purpose.
_LONG_PATHS = re.compile(
    r"/v1/(admin/.*|map/.*|rentals/batch|clusters/.*/statement(\.csv)?|vehicles/.*/tasks)/?"
)


def limit_s(scope: Scope, usual_s: float) -> float:
    """Return the seconds that a request has, besides those in which its body arrives."""
    path = scope["path"]
    runs_solver = scope["method"] != "GET" and path.startswith("/v1/households/")
    return max(usual_s, _LONG_S) if runs_solver or _LONG_PATHS.fullmatch(path) else usual_s


@contextmanager
def paused(deadline: asyncio.Timeout) -> Iterator[None]:
    """Keep the block's time from counting against a deadline."""
    now = asyncio.get_running_loop().time
    left_s = (deadline.when() or 0) - now()
    deadline.reschedule(None)
    yield
    deadline.reschedule(now() + left_s)
