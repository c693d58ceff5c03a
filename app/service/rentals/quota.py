"""The limits on how much one renter may have booked ahead, and may owe."""

from app.domain.principals import Principal
from app.service.errors import RefusedError, worded
from app.service.transaction.unit_of_work import UnitOfWork

# Counting a renter's rentals costs as much as a third of a booking. So after a count, a process
# lets the renter book this part of what was left, for a short while, before it counts again.
_TRUSTED_PARTS = 16
_TRUSTED_FOR_S = 60
_MAX_RENTERS_REMEMBERED = 10_000


def require_quota(uow: UnitOfWork, renter: Principal, rental_id: str, wanted_s: int) -> None:
    """Refuse if a rental of this length would take the renter past the quota. Admins have none."""
    if (renter_id := renter.renter_id) is None:
        return
    allowances = uow.cache.quota_allowances
    allowed_s, until = allowances.pop(renter_id, (0, 0))
    if wanted_s > allowed_s or uow.now >= until:
        limit_s = max(uow.settings.max_booked_s, uow.settings.max_rental_s)
        left_s = limit_s - _booked_s(uow, renter_id, but_id=rental_id)
        if wanted_s > left_s:
            template = "A renter may have {limit_s} s booked ahead, and has {left_s} s left."
            detail = worded(template, limit_s=limit_s, left_s=max(left_s, 0))
            raise RefusedError("quota_exceeded", detail)
        allowed_s, until = max(wanted_s, left_s // _TRUSTED_PARTS), uow.now + _TRUSTED_FOR_S
    allowances[renter_id] = allowed_s - wanted_s, until
    if len(allowances) > _MAX_RENTERS_REMEMBERED:
        del allowances[next(iter(allowances))]


def require_credit(uow: UnitOfWork, renter_id: str | None) -> None:
    """Refuse a renter whose unpaid invoices come to more than the tariff's credit limit."""
    limit_minor = uow.scheme.prices.tariff.credit_limit_minor
    if renter_id is None or limit_minor is None:
        return
    invoiced, paid = uow.billing.invoiced_and_paid(renter_id)
    if invoiced.total() - paid.total() > limit_minor:
        detail = "Unpaid invoices come to more than the credit limit. Pay them, and book again."
        raise RefusedError("over_credit_limit", detail)


def _booked_s(uow: UnitOfWork, renter_id: str, but_id: str) -> int:
    unsaved = uow.unsaved_rentals(renter_id)
    stored_s = uow.rentals.booked_s(renter_id, uow.now, {but_id, *unsaved})
    return stored_s + sum(each.left_s(uow.now) for each in unsaved.values() if each.id != but_id)
