"""Why the service turns a request down. Clients rely on the codes."""

from typing import Any, Literal

from app.domain.errors import CofleetError, Fault, InputError

Code = Literal[
    "unauthorized",
    "forbidden",
    "not_found",
    "method_not_allowed",
    "request_timeout",
    "no_vehicle",
    "wrong_status",
    "hold_expired",
    "too_early",
    "too_late",
    "vehicle_unavailable",
    "already_withdrawn",
    "no_cluster",
    "trip_does_not_fit",
    "household_away",
    "cluster_full",
    "preview_outdated",
    "fair_use_exceeded",
    "period_closed",
    "price_changed",
    "over_credit_limit",
    "body_too_large",
    "invalid_input",
    "idempotency_key_reused",
    "rate_limited",
    "too_many_holds",
    "too_many_plans",
    "quota_exceeded",
    "internal_error",
    "overloaded",
    "deadline_exceeded",
    "database_unavailable",
    "router_unavailable",
    "provider_unavailable",
    "not_ready",
]


class Wording(str):
    """A message that keeps its `template` and the `parts` that fill it, for apps to word anew."""

    template: str
    parts: dict[str, Any]


def worded(template: str, **parts: Any) -> Wording:
    """Fill a template such as "takes {drive_s} s". The end of a part's name tells its unit."""
    message = Wording(template.format(**parts))
    message.template, message.parts = template, parts
    return message


class RefusedError(CofleetError):
    """A request was turned down. `members` are added to its problem document."""

    def __init__(self, code: Code, detail: str, **members: Any) -> None:
        super().__init__(detail)
        self.code: Code = code
        self.members = members
        if isinstance(detail, Wording):
            self.members |= {"template": detail.template, "parts": detail.parts}


def not_found(thing: str) -> RefusedError:
    """Build the refusal for something that does not exist, or that the caller may not see."""
    return RefusedError("not_found", f"There is no such {thing}.")


def forbidden(whose: str) -> RefusedError:
    """Build the refusal for a caller whose role does not allow something."""
    return RefusedError("forbidden", f"This needs {whose} key.")


def key_reused() -> RefusedError:
    """Build the refusal for an Idempotency-Key that came with a different request before."""
    detail = "This Idempotency-Key was used for another request."
    return RefusedError("idempotency_key_reused", detail)


def invalid(field: str, message: str) -> InputError:
    """Build the error for one bad field."""
    return InputError([Fault(message, field=field)])


def overloaded() -> RefusedError:
    """Build the refusal for a request that the service is too busy to carry out."""
    return RefusedError("overloaded", "The service is busy, and has done nothing. Try again.")


class SettingsChangedError(RefusedError):
    """The scheme's settings are no longer those of this process, which must start again."""

    def __init__(self) -> None:
        detail = "The scheme's settings have just changed, and nothing was done. Try again."
        super().__init__("not_ready", detail, cause="settings_changed")
