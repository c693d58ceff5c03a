"""Prices and shares, in integer minor units (cents). No float ever holds an amount."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from app.domain.times import HOUR_S

_KM_M = 1000


CostRule = Literal["use", "need"]
KmRule = Literal["direct", "driven"]
ChargeKind = Literal["rental", "cancellation", "time_used", "late_return", "distance", "adjustment"]


@dataclass(frozen=True, slots=True)
class Charge:
    """An amount that a renter owes to a cluster, or is owed if it is negative.

    It belongs to the statement that covers the time `at`.
    """

    at: int
    kind: ChargeKind
    cluster_id: str
    vehicle_id: str
    amount_minor: int
    reason: str | None = None


@dataclass(frozen=True, slots=True)
class Tariff:
    """What rentals cost, on what terms, and how owners settle with each other."""

    base_minor: int = 0
    per_hour_minor: int = 0
    per_km_minor: int = 0
    member_discount_percent: int = 0
    # Cancelling with less notice than this costs a share of the price.
    cancellation_notice_s: int = 0
    cancellation_fee_percent: int = 0
    # A return that is later than the grace is charged for all of its lateness.
    late_grace_s: int = 0
    late_per_hour_minor: int = 0
    # What a cluster pays another whose vehicle drives its owners.
    stand_in_per_hour_minor: int = 0
    # The part of a cluster's costs that its households share by use.
    cost_by_use_percent: int = 0
    # The rest is shared equally under "use", and under "need" by each one's need for vehicles.
    cost_rule: CostRule = "use"
    # A renter whose unpaid invoices come to more than this cannot book.
    credit_limit_minor: int | None = None
    # A rental pays for the direct drive, or for the distance that is booked and then driven.
    km_rule: KmRule = "direct"
    # What owners pay towards their cluster's cost for each kilometre of their own.
    owner_per_km_minor: int = 0

    def price(self, duration_s: int, distance_m: float, *, is_member: bool = False) -> int:
        """Return the price of a rental of this duration and distance, in minor units.

        It is charged by the second and the whole metre, and rounded once, half up. The distance
        must be finite: a leg that cannot be driven has no price.
        """
        parts_per_minor = HOUR_S * _KM_M
        for_time = self.per_hour_minor * duration_s * _KM_M
        for_distance = self.per_km_minor * round(distance_m) * HOUR_S
        parts = self.base_minor * parts_per_minor + for_time + for_distance
        percent = 100 - self.member_discount_percent * is_member
        return fraction_of(parts, percent, 100 * parts_per_minor)

    def distance_price(self, extra_m: int, *, is_member: bool = False) -> int:
        """Return the price of driving this much further than was booked, or a refund if less."""
        percent = 100 - self.member_discount_percent * is_member
        price_minor = fraction_of(self.per_km_minor * abs(extra_m), percent, 100 * _KM_M)
        return price_minor if extra_m >= 0 else -price_minor

    def cancellation_fee(self, price_minor: int, notice_s: int) -> int:
        """Return the fee for cancelling this long before the start, or after it if negative."""
        if notice_s >= self.cancellation_notice_s:
            return 0
        return fraction_of(price_minor, self.cancellation_fee_percent, 100)

    def late_fee(self, late_s: int) -> int:
        """Return the fee for bringing a vehicle back this late."""
        if late_s <= self.late_grace_s:
            return 0
        return fraction_of(self.late_per_hour_minor, late_s, HOUR_S)

    def stand_in_price(self, duration_s: int) -> int:
        """Return what a ride of this duration in another cluster's vehicle costs."""
        return fraction_of(self.stand_in_per_hour_minor, duration_s, HOUR_S)


def fraction_of(amount: int, numerator: int, denominator: int) -> int:
    """Return a fraction of an amount, rounded to a whole number with halves going up."""
    return (2 * amount * numerator + denominator) // (2 * denominator)


def split(amount_minor: int, weights: Mapping[str, int]) -> dict[str, int]:
    """Divide an amount in proportion to the weights, so that the shares add up to it exactly.

    Units left over go to the largest remainders, and on a tie to the first name in sorted order:
    100 split equally among a, b and c gives 34, 33 and 33. A debt is split as the same credit would
    be. If every weight is zero, the shares are equal.
    """
    if any(weight < 0 for weight in weights.values()):
        raise ValueError("a weight cannot be negative")
    if amount_minor and not weights:
        raise ValueError("there is nobody to share the amount")
    if amount_minor < 0:
        return {name: -share for name, share in split(-amount_minor, weights).items()}
    if not any(weights.values()):
        weights = dict.fromkeys(weights, 1)
    total = sum(weights.values())
    shares = {name: amount_minor * weight // total for name, weight in weights.items()}
    by_remainder = sorted(weights, key=lambda name: (-(amount_minor * weights[name] % total), name))
    for name in by_remainder[: amount_minor - sum(shares.values())]:
        shares[name] += 1
    return shares
