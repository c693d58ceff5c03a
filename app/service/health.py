"""Whether the service's stores are up and agree."""

import time
from typing import Literal, TypedDict

from redis import RedisError
from sqlalchemy.exc import SQLAlchemyError

from app.service.context import AppContext
from app.store import scheme as scheme_store
from app.store.redis_windows import RedisWindows

# Redis is written just after a commit, so it is given a moment to catch up.
_PAUSES_S = (0, 0.05, 0.2)


class Health(TypedDict):
    """The state of Postgres and of Redis."""

    postgres: Literal["ok", "down"]
    redis: Literal["ok", "down", "rebuilding", "unknown"]


def check(context: AppContext) -> Health:
    """Find out whether Postgres answers, and whether Redis has its latest revision."""
    try:
        with context.engine.connect() as connection:
            scheme = scheme_store.read(connection, 0)
            for pause_s in _PAUSES_S:
                time.sleep(pause_s)
                shown = RedisWindows(context.redis, scheme.id).head()
                is_current = shown is not None and shown.revision >= scheme.head.revision
                if (
                    shown
                    and is_current
                    and scheme_store.changed_since(connection, shown) is not None
                ):
                    return Health(postgres="ok", redis="ok")
    except SQLAlchemyError:
        return Health(postgres="down", redis="unknown")
    except RedisError:
        return Health(postgres="ok", redis="down")
    return Health(postgres="ok", redis="rebuilding")
