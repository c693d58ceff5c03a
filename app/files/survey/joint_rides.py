"""Finding the rides that several members of a household each reported."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from app.domain.places import great_circle_m
from app.domain.times import MINUTE_S
from app.domain.travel import Travel
from app.domain.trips import Trip

# People who rode together round their times and places differently.
_SAME_TIME_S = 5 * MINUTE_S
_SAME_PLACE_M = 150


class Report(NamedTuple):
    """One person's account of a ride."""

    # The index of its row.
    position: int
    trip: Trip
    departure: int
    arrival: int
    drove: bool | None
    # Whether the file has party sizes, and this row gives none.
    lacks_party: bool = False

    @property
    def had_company(self) -> bool:
        """Whether the row itself says that others were in the vehicle."""
        return self.trip.passengers > 1 or self.drove is False


def joint_rides(reports: Sequence[Report], *, need_evidence: bool) -> Iterator[list[Report]]:
    """Yield each group of reports that describe one ride, with the driver's first.

    They are of one household, with the same places and times, by different people, of whom at most
    one drove. With `need_evidence`, a party size or a passenger's role must also say so.
    """

    def turn(report: Report) -> tuple[int, bool]:
        # A row with no party size waits for every row that could give it one.
        waits = need_evidence and report.lacks_party
        return report.departure + waits * _SAME_TIME_S, waits

    households = defaultdict(list)
    for report in sorted(reports, key=turn):
        households[report.trip.household_id].append(report)
    for own in households.values():
        rides: list[list[Report]] = []
        first_open = 0
        for report in own:
            while rides[first_open:] and (
                turn(report)[0] - rides[first_open][0].departure > 2 * _SAME_TIME_S
            ):
                first_open += 1
            # The bound keeps a household of thousands of rows quick.
            near = rides[max(first_open, len(rides) - 20) :]
            ride = next((each for each in near if _belongs(report, each, need_evidence)), None)
            if ride is None:
                rides.append([report])
            else:
                ride.append(report)
        for ride in rides:
            if len(ride) > 1:
                yield sorted(ride, key=lambda each: (not each.drove, each.drove is False))


def merged(ride: Sequence[Report], travel: Travel) -> Trip:
    """Return the one trip that stands for a ride: the first report's, with seats for everyone.

    Its time window is the part that all the riders' windows share, if the drive fits in that.
    """
    trips = [report.trip for report in ride]
    trip = trips[0]
    start = max(each.earliest_departure for each in trips)
    end = min(each.latest_arrival for each in trips)
    wishes = (trip.preferred_departure, trip.preferred_arrival)
    if travel.arrival(trip.origin, trip.destination, start) + MINUTE_S <= end and all(
        start <= time <= end for time in wishes if time is not None
    ):
        trip = replace(trip, earliest_departure=start, latest_arrival=end)
    return replace(
        trip,
        passengers=max(len(trips), *(each.passengers for each in trips)),
        essential=any(each.essential for each in trips),
        shareable=all(each.shareable for each in trips),
        needs=frozenset[str]().union(*(each.needs for each in trips)),
        max_ride_s=min((each.max_ride_s for each in trips if each.max_ride_s), default=None),
    )


def _belongs(report: Report, ride: Sequence[Report], need_evidence: bool) -> bool:
    trip, first = report.trip, ride[0]
    if (
        abs(report.departure - first.departure) > _SAME_TIME_S
        or abs(report.arrival - first.arrival) > _SAME_TIME_S
        or trip.recurrence != first.trip.recurrence
        or (trip.person_id and any(each.trip.person_id == trip.person_id for each in ride))
        or (report.drove and any(each.drove for each in ride))
        or great_circle_m(trip.origin, first.trip.origin) > _SAME_PLACE_M
        or great_circle_m(trip.destination, first.trip.destination) > _SAME_PLACE_M
    ):
        return False
    everyone = [*ride, report]
    party = max(each.trip.passengers for each in everyone)
    if 1 < party < len(everyone):
        return False
    if not need_evidence or any(each.drove is False for each in everyone):
        return True
    # Rows that name nobody may be separate parties of the same size.
    return party > 1 and all(
        (each.had_company or each.lacks_party) and each.trip.person_id for each in everyone
    )
