"""Keeping the exact places of past journeys no longer than the operator has chosen."""

from app.domain.times import DAY_S
from app.service.context import AppContext
from app.service.transaction.unit_of_work import UnitOfWork


def blur_old_places(context: AppContext) -> None:
    """Blur the places that are older than `keep_places_days`, a day's in each commit."""
    if context.settings.keep_places_days is not None:
        while not context.stopping.is_set() and context.transactions.write(
            _blur_a_day, fleet=False
        ):
            pass


def _blur_a_day(uow: UnitOfWork) -> bool:
    """Say whether there was anything to do."""
    kept_from = uow.now - (uow.settings.keep_places_days or 0) * DAY_S
    since = int(uow.facts.get("blurred_until") or 0)
    until = min((since or uow.personal_data.first_journey_at() or kept_from) + DAY_S, kept_from)
    if until <= since:
        return False
    uow.personal_data.blur_places(since, until)
    uow.facts.set("blurred_until", str(until))
    return until < kept_from
