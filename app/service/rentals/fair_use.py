"""Holding a household's reservations to its cluster's rules of fair use."""

from app.domain.fair_use import FairUse, most_at_once
from app.domain.rentals import Rental, household_of_renter
from app.domain.times import HOUR_S
from app.service.errors import RefusedError, not_found
from app.service.transaction.unit_of_work import UnitOfWork


def set_fair_use(uow: UnitOfWork, cluster_id: str, rules: FairUse) -> FairUse:
    """Set a cluster's rules. Reservations that are over the new limits stand."""
    if uow.clusters.get(cluster_id) is None:
        raise not_found("cluster")
    uow.membership.set_fair_use(cluster_id, rules)
    return rules


def require_fair_use(uow: UnitOfWork, rental: Rental, before: Rental | None = None) -> None:
    """Refuse a new or changed reservation that takes its household past a limit."""
    cluster_id, renter_id, now = rental.request.own_cluster_id, rental.renter_id, uow.now
    if not (cluster_id and renter_id):
        return
    uow.mark_changed(f"reservations:{household_of_renter(renter_id)}")
    rules = uow.membership.fair_use(cluster_id)
    stored = {each.id: each for each in uow.rentals.live_of(renter_id, now)}
    own = (stored | uow.unsaved_rentals(renter_id)).values()
    ahead = [each for each in own if each.request.own_cluster_id and each.left_s(now)]
    # A household that is over a limit, because that was lowered, may still give time back.
    is_longer = before is None or rental.left_s(now) > before.left_s(now)
    is_within = before is not None and before.start <= rental.start and rental.end <= before.end
    if is_longer and (most_s := rules.max_reserved_s) is not None:
        wanted_s = sum(each.left_s(now) for each in ahead)
        if wanted_s > most_s:
            detail = (
                f"A household may have {most_s / HOUR_S:.3g} hours reserved ahead, and this would "
                f"make {wanted_s / HOUR_S:.3g}. Shorten or cancel a reservation, or rent a vehicle."
            )
            raise RefusedError("fair_use_exceeded", detail)
    if not is_within and (most := rules.max_vehicles) is not None:
        during = [(max(it.start, rental.start), min(it.end, rental.end)) for it in ahead]
        if most_at_once((start, end) for start, end in during if start < end) > most:
            detail = f"A household may reserve {most} of its cluster's vehicles at one time."
            raise RefusedError("fair_use_exceeded", detail)
