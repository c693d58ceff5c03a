"""Whether this process can book now, and if not, why."""

import logging
import time
from typing import Literal, NamedTuple

from redis import RedisError

from app.domain.errors import RouterError
from app.logs import log_failure
from app.metrics import has_failed_lately
from app.service.context import AppContext
from app.service.errors import RefusedError
from app.store import scheme as scheme_store
from app.store.postgres.failures import MEANINGS, UNAVAILABLE, cause_of
from app.store.probe import probe_writing
from app.store.redis_windows import RedisWindows

log = logging.getLogger(__name__)

RedisState = Literal["ok", "down", "rebuilding", "unknown"]

_TURN_PATIENCE_S = 5.0
# A disk may have room for the probe, and none where the tables are.
_DISK_FAILURE_COUNTS_S = 5.0
# Redis is written just after a commit, so it is given a moment to catch up.
_PAUSES_S = (0, 0.05, 0.2)


class Health(NamedTuple):
    """The state of the stores. `cause` and `detail` are set if the process cannot book."""

    postgres: Literal["ok", "down"]
    redis: RedisState
    cause: str | None = None
    detail: str = ""


def check(context: AppContext) -> Health:
    """Go through each step that a booking takes. Redis is reported, but a booking needs none."""
    try:
        probe_writing(context.engine)
        scheme = context.transactions.dry_run(lambda uow: uow.scheme, _TURN_PATIENCE_S)
        if scheme.centre:
            context.travel.require_available(scheme.centre)
        redis = _redis_state(context, scheme)
    except UNAVAILABLE as error:
        log_failure(log, "the readiness check", error)
        return _postgres_down(cause_of(error))
    except RouterError as error:
        log_failure(log, "the readiness check", error)
        return Health("ok", "unknown", "router_unavailable", f"There are no drive times: {error}.")
    except RefusedError as error:
        return Health("ok", "unknown", error.members.get("cause", error.code), str(error))
    if has_failed_lately("postgres", "disk_full", _DISK_FAILURE_COUNTS_S):
        return _postgres_down("disk_full")
    return Health("ok", redis)


def _postgres_down(cause: str) -> Health:
    return Health("down", "unknown", cause, f"Postgres {MEANINGS[cause]}.")


def _redis_state(context: AppContext, scheme: scheme_store.Scheme) -> RedisState:
    for pause_s in _PAUSES_S:
        time.sleep(pause_s)
        try:
            shown = RedisWindows(context.redis, scheme.id).head()
        except RedisError:
            return "down"
        if shown and shown.revision >= scheme.head.revision:
            with context.reading() as connection:
                if scheme_store.changed_since(connection, shown) is not None:
                    return "ok"
    return "rebuilding"
