"""An outlook as riders and renters see it, and which of its delays they have not been told of."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from app.domain.commitments import Commitment
from app.domain.dispatch.outlook import Outlook, Pending

# In place of a delay: they have been told that the vehicle is not coming.
_NOT_COMING = -1


class Journey(NamedTuple):
    """An owner's trip or a rental that a vehicle has yet to finish, and its expected times."""

    # The id of its last task.
    key: str
    commitment: Commitment
    # Both are None for a rental.
    trip_id: str | None
    household_id: str | None
    # None once the rider or renter is aboard.
    start: int | None
    end: int
    # How late its next task is expected to be, or 0.
    late_s: int
    # If not, it has been given up, and the times are those that it would have had.
    is_coming: bool

    @property
    def news(self) -> int:
        """What to remember once it has been announced."""
        return self.late_s if self.is_coming else _NOT_COMING


def journeys(outlook: Outlook) -> Iterator[Journey]:
    """Yield the trips and rentals in an outlook, with those that are given up last."""
    for is_coming, listed in ((True, outlook.pending), (False, outlook.given_up)):
        for pending in listed:
            yield from _journeys_in(pending, is_coming)


def _journeys_in(pending: Pending, is_coming: bool) -> Iterator[Journey]:
    for last in pending.tasks:
        if last.task.kind in ("dropoff", "return"):
            trips = last.task.trips
            first = next(each for each in pending.tasks if set(trips) <= set(each.task.trips))
            yield Journey(
                key=last.task.id,
                commitment=pending.commitment,
                trip_id=trips[0][0] if trips else None,
                household_id=trips[0][1] if trips else None,
                start=None if first is last else first.at,
                end=last.at,
                late_s=max(first.late_s, 0),
                is_coming=is_coming,
            )


def untold(outlook: Outlook, told: Mapping[str, int], late_after_s: int) -> list[Journey]:
    """Return the journeys whose delay is not what was last announced, which `told` gives by key.

    A delay must have changed by half, or one slow drive would bring an event every few minutes.
    """

    def is_news(each: Journey) -> bool:
        last = told.get(each.key)
        if _NOT_COMING in (last, each.news):
            return last != each.news
        if last is None and each.commitment.at_risk:
            return each.late_s > 0
        return abs(each.late_s - (last or 0)) > max(late_after_s, (last or 0) // 2)

    return list(filter(is_news, journeys(outlook)))
