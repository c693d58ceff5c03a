"""Logs, as one JSON object a line. They hold no keys and no coordinates."""

import logging
import sys
import traceback
from contextvars import ContextVar

import msgspec

from app.domain.errors import RouterError, StoreUnavailableError
from app.domain.times import to_iso
from app.metrics import count_failure

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_STANDARD = {*vars(logging.makeLogRecord({})), "message"}
_WHY = {
    ("router", "unavailable"): "the routing server is unavailable",
    ("cofleet", "deadline_exceeded"): "it took too long",
    ("cofleet", "overloaded"): "this process is too busy",
    ("cofleet", "settings_changed"): "the scheme's settings have changed",
}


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
    """Log and count a failure: an outage in one line, anything else with its traceback."""
    part, cause = _part_and_cause(error)
    count_failure(part, cause)
    facts = {"part": part, "cause": cause}
    if cause == "internal_error":
        log.error("%s failed", doing, exc_info=error, extra=facts)
    else:
        why = error.detail[:-1] if isinstance(error, StoreUnavailableError) else _WHY[part, cause]
        log.warning("%s failed: %s", doing, why, extra={**facts, "error": _kind(error)})


def _part_and_cause(error: Exception) -> tuple[str, str]:
    if isinstance(error, StoreUnavailableError):
        return error.part, error.cause
    if isinstance(error, RouterError):
        return "router", "unavailable"
    if isinstance(error, TimeoutError):
        return "cofleet", "deadline_exceeded"
    # The service's own refusals are defined in a layer above this one.
    cause = getattr(error, "members", {}).get("cause") or getattr(error, "code", None)
    return "cofleet", str(cause) if ("cofleet", cause) in _WHY else "internal_error"
