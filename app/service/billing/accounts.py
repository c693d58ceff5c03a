"""Who owes what."""

from collections import defaultdict
from collections.abc import Iterable

from app.repositories.snapshot import Snapshot
from app.service.billing.views import AccountOut, whose


def accounts(snapshot: Snapshot, renter_id: str | None) -> list[AccountOut]:
    """Return one account, or with None all that have an invoice or a payment."""
    invoiced, paid = snapshot.billing.invoiced_and_paid(renter_id)
    ids = [renter_id] if renter_id else sorted({*invoiced, *paid})
    names = names_of(snapshot, ids)
    return [
        {
            **whose(each),
            "name": names[each],
            "invoiced_minor": invoiced[each],
            "paid_minor": paid[each],
            "balance_minor": invoiced[each] - paid[each],
        }
        for each in ids
    ]


def names_of(snapshot: Snapshot, renter_ids: Iterable[str]) -> dict[str, str]:
    """Return each account's name: its people's, or for one that has left, its last invoice's."""
    names = defaultdict(list)
    for person in sorted(snapshot.people.find(is_approved=True), key=lambda it: it.created_at):
        names[person.principal.renter_id].append(person.name)
    found = {each: ", ".join(names[each]) for each in renter_ids}
    return found | snapshot.billing.last_names(key for key, name in found.items() if not name)
