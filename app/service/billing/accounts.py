"""Who owes what."""

from app.repositories.snapshot import Snapshot
from app.service.billing.views import AccountOut, whose


def accounts(snapshot: Snapshot, renter_id: str | None) -> list[AccountOut]:
    """Return one account, or with None all that have an invoice or a payment."""
    invoiced, paid = snapshot.billing.invoiced_and_paid(renter_id)
    return [
        {
            **whose(each),
            "invoiced_minor": invoiced[each],
            "paid_minor": paid[each],
            "balance_minor": invoiced[each] - paid[each],
        }
        for each in ([renter_id] if renter_id else sorted({*invoiced, *paid}))
    ]
