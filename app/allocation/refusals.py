"""Why a request was refused, in words for the renter. No reason says where anyone is."""

from typing import NamedTuple

from app.allocation.availability import Availability
from app.allocation.index.window_index import Only
from app.allocation.ranking import EARLIEST
from app.domain.features import in_words
from app.domain.windows import RentalRequest


class Refusal(NamedTuple):
    """Why a request cannot be served: a code for programs, and a sentence for people."""

    code: str
    reason: str


TOO_SHORT = Refusal(
    "too_short", "The rental is longer than the time between its earliest start and its latest end."
)
NO_LENGTH = Refusal("too_short", "A rental must last at least one second.")
TOO_LATE = Refusal("too_late", "There is no longer time to finish the rental by its latest end.")
NONE_FREE = Refusal("none_free", "No vehicle is free for that long at that time.")
NONE_NEAR = Refusal(
    "none_near",
    "The vehicles that are free then are too far away to reach you and be back in time.",
)


def plain_refusal(availability: Availability, request: RentalRequest, now: int) -> Refusal | None:
    """Return a reason to refuse that no rearranging could change, if there is one."""
    if request.duration_s < 1:
        return NO_LENGTH
    if request.earliest_departure + request.duration_s > request.latest_arrival:
        return TOO_SHORT
    if now + request.duration_s > request.latest_arrival:
        return TOO_LATE
    if 0 < (seats := availability.index.most_seats) < request.passengers:
        reason = (
            f"There are {request.passengers} passengers, and the largest vehicle seats {seats}."
        )
        return Refusal("too_many_passengers", reason)
    if seats and not availability.index.has_features(request.needs):
        return Refusal("needs_not_met", f"No vehicle for rent has {in_words(request.needs)}.")
    return None


def why_refused(
    availability: Availability, request: RentalRequest, now: int, only: Only = None
) -> Refusal:
    """Find the most helpful reason for a request that is known not to fit."""
    if refusal := plain_refusal(availability, request, now):
        return refusal
    if _any_free(availability, request, now, only):
        return _off_the_roads(availability, request) or NONE_NEAR
    if request.passengers > 1 and _any_free(
        availability, request._replace(passengers=1), now, only
    ):
        fitted = f" and has {in_words(request.needs)}" if request.needs else ""
        reason = (
            f"No vehicle that seats {request.passengers}{fitted} "
            "is free for that long at that time."
        )
        return Refusal("too_many_passengers", reason)
    anyone = request._replace(passengers=1, needs=frozenset())
    if request.needs and _any_free(availability, anyone, now, only):
        reason = f"No vehicle with {in_words(request.needs)} is free for that long at that time."
        return Refusal("needs_not_met", reason)
    return NONE_FREE


def _off_the_roads(availability: Availability, request: RentalRequest) -> Refusal | None:
    for name, place in (("origin", request.origin), ("destination", request.destination)):
        if fault := availability.travel.place_fault(place):
            return Refusal("unreachable", f"The {name} {fault}.")
    return None


def _any_free(availability: Availability, request: RentalRequest, now: int, only: Only) -> bool:
    """Whether it would fit if driving took no time."""
    return bool(availability.index.shortlist(request, now, EARLIEST, 0, 1, only))
