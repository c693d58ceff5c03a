"""Logs, as one JSON object a line. They hold no keys and no coordinates."""

import logging
import sys
import traceback
from contextvars import ContextVar

import msgspec
import procrastinate.exceptions
import psycopg

from app.domain.errors import RouterError
from app.domain.times import to_iso
from app.store.database import UNAVAILABLE

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_STANDARD = {*vars(logging.makeLogRecord({})), "message"}
_OUTAGES = (
    *UNAVAILABLE,
    RouterError,
    psycopg.OperationalError,
    procrastinate.exceptions.ConnectorException,
)


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "at": to_iso(int(record.created)),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if current := request_id.get():
            line["request_id"] = current
        if record.name.startswith("app."):
            line |= {key: vars(record)[key] for key in vars(record).keys() - _STANDARD}
        if record.exc_info and (error := record.exc_info[1]):
            # An exception's own text may quote a row, and so a home.
            line["error"] = _kind(error)
            line["traceback"] = "".join(traceback.format_tb(error.__traceback__))
        return msgspec.json.encode(line, enc_hook=str).decode()


def _kind(error: BaseException) -> str:
    cause = error.__cause__
    return type(error).__name__ + (f" from {_kind(cause)}" if cause else "")


def configure_logging(level: str) -> None:
    """Send logs to standard error as JSON: cofleet's from this level, and libraries' warnings."""
    # What the format leaves out need not be gathered: see "Optimization" in the logging HOWTO.
    logging._srcfile = None
    logging.logThreads = logging.logProcesses = logging.logMultiprocessing = False
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("app").setLevel(level.upper())


def log_failure(log: logging.Logger, doing: str, error: Exception) -> None:
    """Log a failed background task: an outage in one line, anything else with its traceback."""
    if isinstance(error, _OUTAGES):
        log.warning("%s is delayed: a server is unavailable", doing, extra={"error": _kind(error)})
    else:
        log.error("%s failed", doing, exc_info=error)
