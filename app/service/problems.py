"""Refusals as RFC 9457 problem documents, the form in which they are stored and sent."""

from http import HTTPStatus
from typing import Any, NotRequired

from typing_extensions import TypedDict

from app.domain.errors import Fault, InputError
from app.files.source import TooLarge
from app.service.errors import Code, RefusedError, Wording

STATUS_OF: dict[Code, int] = {
    "unauthorized": 401,
    "forbidden": 403,
    "not_found": 404,
    "method_not_allowed": 405,
    "request_timeout": 408,
    "no_vehicle": 409,
    "wrong_status": 409,
    "hold_expired": 409,
    "too_early": 409,
    "too_late": 409,
    "vehicle_unavailable": 409,
    "already_withdrawn": 409,
    "no_cluster": 409,
    "trip_does_not_fit": 409,
    "household_away": 409,
    "cluster_full": 409,
    "preview_outdated": 409,
    "fair_use_exceeded": 409,
    "period_closed": 409,
    "price_changed": 409,
    "over_credit_limit": 409,
    "body_too_large": 413,
    "invalid_input": 422,
    "idempotency_key_reused": 422,
    "rate_limited": 429,
    "too_many_holds": 429,
    "too_many_plans": 429,
    "quota_exceeded": 429,
    "internal_error": 500,
    "overloaded": 503,
    "deadline_exceeded": 503,
    "database_unavailable": 503,
    "router_unavailable": 503,
    "provider_unavailable": 503,
    "not_ready": 503,
}


class FieldError(TypedDict):
    """One thing that is wrong with the input, and the field and row where it is."""

    message: str
    field: NotRequired[str]
    row: NotRequired[int]
    template: NotRequired[str]
    parts: NotRequired[dict[str, Any]]


class Alternative(TypedDict):
    """A time window in which the refused rental could be booked."""

    earliest_departure: str
    latest_arrival: str


class RentalOffer(TypedDict):
    """A rental that could be booked instead, by posting `request` to /v1/rentals."""

    request: dict[str, Any]
    start: str
    end: str
    price_minor: int
    currency: str


class ClusterOffer(TypedDict):
    """A nearby cluster that has room for a household, and what it would need for its trips.

    That is `extra_vehicles` more, a vehicle that has the `missing_features`, and one that has
    `seats_needed`. The distance to its base is rounded to 100 m.
    """

    cluster_id: str
    distance_m: int
    households: int
    fleet_size: int
    extra_vehicles: int
    missing_features: list[str]
    seats_needed: int | None


class ProblemDetails(TypedDict):
    """An error, as an RFC 9457 problem document. Act on `code`, and show `detail` to people.

    A message with amounts, times or ids also comes as a `template` and the `parts` that fill it.
    """

    type: str
    title: str
    status: int
    code: Code
    detail: str
    template: NotRequired[str]
    parts: NotRequired[dict[str, Any]]
    errors: NotRequired[list[FieldError]]
    reason: NotRequired[str]
    alternatives: NotRequired[list[Alternative]]
    offer: NotRequired[RentalOffer]
    clusters: NotRequired[list[ClusterOffer]]
    price_minor: NotRequired[int]


def field_error(fault: Fault) -> FieldError:
    """Convert one fault of the input to JSON."""
    error = FieldError(message=str(fault.message))
    if isinstance(fault.message, Wording):
        error["template"], error["parts"] = fault.message.template, fault.message.parts
    if fault.field:
        error["field"] = fault.field
    if fault.row is not None:
        error["row"] = fault.row
    return error


def problem_of(error: RefusedError | InputError) -> ProblemDetails:
    """Describe a refusal or bad input as a problem document."""
    refusal = _refusal_of_input(error) if isinstance(error, InputError) else error
    status = STATUS_OF[refusal.code]
    problem = ProblemDetails(
        type="about:blank",
        title=HTTPStatus(status).phrase,
        status=status,
        code=refusal.code,
        detail=str(refusal),
    )
    problem.update(refusal.members)  # type: ignore[typeddict-item]
    return problem


def _refusal_of_input(error: InputError) -> RefusedError:
    code: Code = "body_too_large" if isinstance(error, TooLarge) else "invalid_input"
    faults = error.faults
    detail = "; ".join(map(str, faults[:5])) + ("; and more" if faults[5:] else "")
    return RefusedError(code, detail, errors=[field_error(each) for each in faults])
