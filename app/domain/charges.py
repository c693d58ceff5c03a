"""What a renter owes for a rental, kept so that a past statement never changes.

A rental's price counts on the day that it starts, and simply follows the rental until that day is
over. Before any later change the price is *posted*: it is written down as a charge of that day.
From then on each difference, such as an extension, is a further charge of the day that it is made.
"""

from collections import Counter

from app.domain.money import Charge, ChargeKind
from app.domain.rentals import LIVE, Rental

_TAKEN_BACK = "Takes back a refund of more than was charged in the end."
_SUSPENDED = "A refund is set aside while its rental is at risk, and so has no price."


def charges_of(rental: Rental) -> list[Charge]:
    """Return all of a rental's charges, with its price among them."""
    return [*([] if rental.is_posted else _price_as_charge(rental)), *rental.charges]


def charged_minor(rental: Rental) -> int:
    """Return all that the renter owes for the rental as it stands."""
    return sum(each.amount_minor for each in charges_of(rental))


def with_charge(
    rental: Rental, kind: ChargeKind, amount_minor: int, now: int, reason: str | None = None
) -> Rental:
    """Add a charge, which goes to the cluster of the rental's vehicle. Zero adds nothing."""
    charge = Charge(now, kind, rental.cluster_id, rental.vehicle_id, amount_minor, reason)
    return rental._replace(charges=(*rental.charges, charge)) if amount_minor else rental


def posted(rental: Rental) -> Rental:
    """Write the price down as it is now. Do so before changing a rental that began before today."""
    return rental._replace(charges=tuple(charges_of(rental)), is_posted=True)


def balanced(rental: Rental, now: int) -> Rental:
    """Add the charges that a change to the rental calls for, dated now."""
    if rental.is_posted:
        owed = Counter[tuple[str, str]]()
        for sign, charges in ((-1, rental.charges), (1, _price_as_charge(rental))):
            for each in charges:
                if each.kind == "rental":
                    owed[each.cluster_id, each.vehicle_id] += sign * each.amount_minor
        corrections = [
            Charge(now, "rental", cluster_id, vehicle_id, amount_minor)
            for (cluster_id, vehicle_id), amount_minor in owed.items()
            if amount_minor
        ]
        rental = rental._replace(charges=(*rental.charges, *corrections))
    return _never_negative(rental, now) if rental.charges else rental


def _never_negative(rental: Rental, now: int) -> Rental:
    """Take back a refund that exceeds the rest. If the rental is at risk, only for that time."""
    total = charged_minor(rental)
    suspended = sum(each.amount_minor for each in rental.charges if each.reason == _SUSPENDED)
    if total < 0:
        reason = _SUSPENDED if rental.at_risk and rental.status in LIVE else _TAKEN_BACK
        return with_charge(rental, "adjustment", -total, now, reason)
    if rental.at_risk and rental.picked_up_at is None:
        return rental
    return with_charge(rental, "adjustment", -min(suspended, total), now, _SUSPENDED)


def _price_as_charge(rental: Rental) -> list[Charge]:
    """A rental at risk earns nothing unless its vehicle was picked up after all."""
    is_served = not rental.at_risk or rental.picked_up_at is not None
    if rental.status not in ("confirmed", "returned") or not is_served:
        return []
    return [
        Charge(rental.start, "rental", rental.cluster_id, rental.vehicle_id, rental.price_minor)
    ]
