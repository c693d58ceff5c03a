"""Prices and shares, in integer minor units (cents). No float ever holds an amount."""

from collections.abc import Mapping
from dataclasses import dataclass

from app.domain.times import HOUR_S

_KM_M = 1000


@dataclass(frozen=True, slots=True)
class Tariff:
    """What a rental costs: a base fee, a rate per hour and a rate per kilometre."""

    base_minor: int = 0
    per_hour_minor: int = 0
    per_km_minor: int = 0

    def price(self, duration_s: int, distance_m: float) -> int:
        """Return the price of a rental of this duration and distance, in minor units.

        It is charged by the second and the whole metre, and rounded once, half up. The distance
        must be finite: a leg that cannot be driven has no price.
        """
        parts_per_minor = HOUR_S * _KM_M
        for_time = self.per_hour_minor * duration_s * _KM_M
        for_distance = self.per_km_minor * round(distance_m) * HOUR_S
        return self.base_minor + (for_time + for_distance + parts_per_minor // 2) // parts_per_minor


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
