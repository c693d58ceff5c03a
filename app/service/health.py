"""Whether this process can book now, and if not, why."""

import logging
from typing import Literal, NamedTuple

from app.domain.errors import RouterError, StoreUnavailableError
from app.logs import log_failure
from app.metrics import has_failed_lately
from app.repositories.scheme import Scheme
from app.repositories.store import CopyState
from app.service.context import AppContext
from app.service.errors import RefusedError

log = logging.getLogger(__name__)


_TURN_PATIENCE_S = 5.0
# A disk may have room for the probe, and none where the tables are.
_DISK_FAILURE_COUNTS_S = 5.0
# Redis is written just after a commit, so it is given a moment to catch up.
_PAUSES_S = (0, 0.05, 0.2)


class Health(NamedTuple):
    """The state of the stores. `cause` and `detail` are set if the process cannot book."""

    postgres: Literal["ok", "down"]
    redis: CopyState
    cause: str | None = None
    detail: str = ""


def check(context: AppContext) -> Health:
    """Go through each step that a booking takes. Redis is reported, but a booking needs none."""
    try:
        context.store.probe()
        scheme = context.transactions.dry_run(lambda uow: uow.scheme, _TURN_PATIENCE_S)
        if scheme.centre:
            context.travel.require_available(scheme.centre)
        redis = _redis_state(context, scheme)
    except StoreUnavailableError as error:
        log_failure(log, "the readiness check", error)
        return Health("down", "unknown", error.cause, error.detail)
    except RouterError as error:
        log_failure(log, "the readiness check", error)
        return Health("ok", "unknown", "router_unavailable", f"There are no drive times: {error}.")
    except RefusedError as error:
        return Health("ok", "unknown", error.members.get("cause", error.code), str(error))
    if has_failed_lately("postgres", "disk_full", _DISK_FAILURE_COUNTS_S):
        return Health(
            "down", "unknown", "disk_full", "Postgres cannot write, because its disk is full."
        )
    return Health("ok", redis)


def _redis_state(context: AppContext, scheme: Scheme) -> CopyState:
    for pause_s in _PAUSES_S:
        context.clock.pause(pause_s)
        shown = context.store.copy.head()
        if context.store.copy.is_down:
            return "down"
        if shown and shown.revision >= scheme.head.revision:
            with context.reading() as snapshot:
                if snapshot.schemes.changed_since(shown) is not None:
                    return "ok"
    return "rebuilding"
