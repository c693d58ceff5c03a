"""A rental, from its booking to its return or cancellation."""

import math
from typing import Literal, NamedTuple

from app.domain.causes import Cause
from app.domain.commitments import Standing
from app.domain.money import Charge
from app.domain.times import HOUR_S
from app.domain.travel import Travel
from app.domain.windows import RentalRequest

RentalStatus = Literal["held", "confirmed", "returned", "cancelled", "expired", "displaced"]
LIVE: tuple[RentalStatus, ...] = ("held", "confirmed")
_MEMBER_PREFIX = "household:"
_FORMER_MEMBER_PREFIX = "removed-household:"
MOST_KM = 100_000
# A renter who states no distance may drive this much in each hour to spare, up to a limit.
_SPARE_KMH, _MOST_SPARE_KM = 15, 80


def distance_km_of(request: RentalRequest, travel: Travel) -> float:
    """Return the most that a renter will drive: as stated, or else by the places and the length."""
    if request.distance_km is not None:
        return request.distance_km
    spare_s = max(request.duration_s - travel.drive_s(request.origin, request.destination), 0)
    return direct_km(request, travel, min(spare_s / HOUR_S * _SPARE_KMH, _MOST_SPARE_KM))


def direct_km(request: RentalRequest, travel: Travel, more_km: float = 0) -> float:
    """Return the drive from a rental's origin to its destination, and more, rounded up to 100 m."""
    km = travel.distance_m(request.origin, request.destination) / 1000 + more_km
    return math.ceil(km * 10) / 10 if km < math.inf else km


def member_renter_id(household_id: str) -> str:
    """Return the renter id under which a household rents."""
    return _MEMBER_PREFIX + household_id


def former_member_renter_id(household_id: str) -> str:
    """Return the renter id under which a household's rentals are kept once it is removed."""
    return _FORMER_MEMBER_PREFIX + household_id


def household_of_renter(renter_id: str | None) -> str | None:
    """Return the household that rents or rented under this id, or None for an outside renter."""
    for prefix in (_MEMBER_PREFIX, _FORMER_MEMBER_PREFIX):
        if renter_id and renter_id.startswith(prefix):
            return renter_id.removeprefix(prefix)
    return None


class Rental(NamedTuple):
    """A request that has been booked: its vehicle, start, price and current status."""

    request: RentalRequest
    status: RentalStatus
    vehicle_id: str
    # The cluster that owns the vehicle, and so earns the price.
    cluster_id: str
    start: int
    price_minor: int
    currency: str
    created_at: int
    renter_id: str | None = None
    # When it next changes unless someone acts: a hold expires, or a return is overdue.
    due_at: int | None = None
    picked_up_at: int | None = None
    returned_at: int | None = None
    # That of its commitment. Only the effects of a change to the schedule set it.
    standing: Standing = "kept"
    # Why it is at risk or was displaced.
    cause: Cause | None = None
    # Fees and adjustments, and the price too once it is posted. See `domain/charges.py`.
    charges: tuple[Charge, ...] = ()
    is_posted: bool = False
    # How late its vehicle came. A return may be that much later at no charge.
    excused_s: int = 0
    # The odometer at the pick-up, and what it showed to have been driven by the return.
    odometer_m: int | None = None
    driven_m: int | None = None
    # For a reservation, what renting would have cost. It adds no more to the household's share.
    rent_minor: int | None = None

    @property
    def id(self) -> str:
        """The rental's id, which is that of its request."""
        return self.request.id

    @property
    def at_risk(self) -> bool:
        """Whether it is late or unserved."""
        return self.standing != "kept"

    @property
    def end(self) -> int:
        """When the rental is booked to end. The actual return is `returned_at`."""
        return self.start + self.request.duration_s

    @property
    def metres(self) -> int:
        """How far it went: by the odometer if that was read, and else as it was booked."""
        booked_m = round((self.request.distance_km or 0) * 1000)
        return booked_m if self.driven_m is None else self.driven_m

    def left_s(self, now: int) -> int:
        """Return how much of the booked time still lies ahead."""
        return max(self.end - max(self.start, now), 0) if self.status in LIVE else 0
