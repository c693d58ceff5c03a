"""The centre of the service area, which follows the homes."""

from app.domain.places import Place
from app.service.context import AppContext
from app.service.transaction.transaction import HOUSEHOLDS, SCHEME, Transaction
from app.store import households as household_store
from app.store import scheme


def update_centre(context: AppContext) -> None:
    """Move the centre to the middle of the homes, to about a kilometre.

    It is rounded since the median may be someone's home, which the service area's edge would
    reveal.
    """

    def move(transaction: Transaction) -> None:
        median = household_store.median_home(transaction.connection)
        centre = Place(round(median.lat, 2), round(median.lon, 2)) if median else None
        if centre != transaction.scheme.centre:
            transaction.require_unchanged(HOUSEHOLDS)
            transaction.mark_changed(SCHEME)
            scheme.set_centre(transaction.writes, transaction.scheme.id, centre)

    context.transactions.write_rows(move)
