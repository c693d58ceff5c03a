"""What needs the operator's attention."""

from typing import NotRequired

from fastapi import APIRouter, Request, Response
from typing_extensions import TypedDict

from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.domain.commitments import Standing
from app.domain.times import to_iso
from app.service.schedule.attention import needing_attention
from app.service.views import RentalOut, WithdrawalOut, rental_out, withdrawal_out

router = APIRouter(
    prefix="/v1/admin", tags=["Plans"], responses=may_refuse(), route_class=StrictRoute
)


class TripAtRisk(TypedDict):
    """An owners' trip that its vehicle cannot keep, and that no other can take."""

    trip_id: str
    household_id: str
    vehicle_id: str
    pickup: str
    standing: NotRequired[Standing]


class VehicleWithdrawal(WithdrawalOut):
    """A period in which this vehicle is out of service."""

    vehicle_id: str


class DelayedMail(TypedDict):
    """Mail that the mail server has not taken yet, and that is tried again every minute."""

    count: int
    since: str
    error: str | None


class AttentionOut(TypedDict):
    """What is going wrong in the schedule. Each list is in order of time."""

    trips_at_risk: list[TripAtRisk]
    rentals_at_risk: list[RentalOut]
    rentals_overdue: list[RentalOut]
    rentals_displaced: list[RentalOut]
    withdrawals: list[VehicleWithdrawal]
    # These are there only when there is something to say.
    rentals_interrupted: NotRequired[list[RentalOut]]
    mail_delayed: NotRequired[DelayedMail]
    addresses_refused: NotRequired[list[str]]
    applications: NotRequired[int]
    membership_changes_refused: NotRequired[int]


@router.get("/attention", response_model=AttentionOut)
def read_attention(request: Request) -> Response:
    """Lists overdue rentals, and what is at risk, displaced or withdrawn and is not yet over."""
    found, zone = needing_attention(context_of(request)), runtime_of(request).zone
    shown: AttentionOut = {
        "trips_at_risk": [
            {
                "trip_id": each.stop.trip_id,
                "household_id": household_id,
                "vehicle_id": each.vehicle_id,
                "pickup": to_iso(each.stop.at, zone),
                "standing": each.standing,
            }
            for household_id, each in found.trips_at_risk
        ],
        "rentals_at_risk": [rental_out(each, zone) for each in found.rentals_at_risk],
        "rentals_overdue": [rental_out(each, zone) for each in found.rentals_overdue],
        "rentals_displaced": [rental_out(each, zone) for each in found.rentals_displaced],
        "withdrawals": [
            {**withdrawal_out(each, zone), "vehicle_id": vehicle_id}
            for vehicle_id, each in found.withdrawals
        ],
    }
    if delayed := [each for each in found.failing_mail if each.due_at]:
        since, error = to_iso(delayed[0].created_at, zone), delayed[0].error
        shown["mail_delayed"] = {"count": len(delayed), "since": since, "error": error}
    if found.rentals_interrupted:
        shown["rentals_interrupted"] = [rental_out(it, zone) for it in found.rentals_interrupted]
    if found.addresses:
        shown["addresses_refused"] = sorted(found.addresses.values())
    if found.applications:
        shown["applications"] = found.applications
    if found.refused_memberships:
        shown["membership_changes_refused"] = found.refused_memberships
    return json_response(shown)
