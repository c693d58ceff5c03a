"""Testing what was read for sense. Whatever is odd becomes a warning that names the option."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import tzinfo
from itertools import pairwise
from statistics import median

import numpy as np

from app.domain.places import great_circle_m, great_circles_m
from app.domain.times import DAY_S, HOUR_S, to_datetime
from app.domain.trips import Household
from app.files.options import option
from app.files.source import quoted
from app.files.survey.joint_rides import Report

# Fewer trips than this can be odd by chance.
_ENOUGH_TRIPS = 20
_MOST_TRIPS_A_DAY = 10
_NIGHT_ENDS, _AFTERNOON = 5, 15
# In a straight line, from door to door.
_WALKING_KMH, _FASTEST_KMH = 5, 100
_WIDEST_CLUSTER_M = 10_000


def odd_in_diary(reports: Sequence[Report], zone: tzinfo | None) -> Iterator[str]:
    """Yield a warning for each thing that a real diary of car trips would not show."""
    yield from odd_days(reports, zone)
    yield from _odd_speeds(reports)
    if len(reports) >= _ENOUGH_TRIPS:
        yield from _odd_people(reports, zone)
        yield from _odd_hours(reports, zone)
        yield from _odd_shares(reports)


def odd_days(reports: Sequence[Report], zone: tzinfo | None) -> Iterator[str]:
    """Warn if the households report different days, so that they would seem never to compete."""
    times = defaultdict(list)
    for report in reports:
        if not report.trip.recurrence:
            times[report.trip.household_id].append(report.departure)
    if len(times) < 2:
        return
    firsts = Counter(to_datetime(min(own), zone).date() for own in times.values())
    covered = median((max(own) - min(own)) // DAY_S + 1 for own in times.values())
    span = (max(firsts) - min(firsts)).days + 1
    if span > covered and max(firsts.values()) <= 0.8 * len(times):
        yield (
            f"The households start on {len(firsts):,} different dates, and a typical one reports "
            f"{covered:g} of the {span:,} days. Neighbours on different dates never need a vehicle "
            "at once, so the fleet comes out too small. If the dates are those of the interviews, "
            "set --one-day (over HTTP, ?one_day=true)"
        )


def odd_clusters(households: Sequence[Household], header: str) -> Iterator[str]:
    """Warn if a given cluster's homes are too far apart to share vehicles."""
    homes = defaultdict(list)
    for household in households:
        if household.cluster_id:
            homes[household.cluster_id].append(household.home)
    widths_m = {id_: _width_m(np.array(own)) for id_, own in homes.items() if len(own) > 1}
    widest = max(widths_m, key=widths_m.__getitem__, default=None)
    if widest and widths_m[widest] > _WIDEST_CLUSTER_M:
        yield (
            f"The column {quoted(header)} was read as the clusters that share vehicles, and puts "
            f"homes {widths_m[widest] / 1000:,.0f} km apart in {quoted(widest)}. If it is the "
            f"survey's sampling cluster, set {option('ignore-column', header)}"
        )


def _width_m(homes: np.ndarray) -> float:
    """Return about the greatest distance between two homes, in time linear in their number."""
    farthest = homes[great_circles_m(homes[0], homes).argmax()]
    return float(great_circles_m(farthest, homes).max())


def _odd_people(reports: Sequence[Report], zone: tzinfo | None) -> Iterator[str]:
    days = defaultdict(list)
    for each in reports:
        if each.trip.person_id:
            day = to_datetime(each.departure, zone).date()
            days[each.trip.household_id, each.trip.person_id, day].append(each)
    if not days:
        return
    trips = sum(map(len, days.values()))
    overlaps = 0
    for own in days.values():
        own.sort(key=lambda each: each.departure)
        overlaps += sum(b.departure < a.arrival for a, b in pairwise(own))
    if trips / len(days) > _MOST_TRIPS_A_DAY or overlaps > trips / 10:
        yield (
            f"A person makes {trips / len(days):.1f} trips a day, and {overlaps / trips:.0%} of "
            "trips leave before that person's last one arrives. Several days or people may have "
            f"been read as one: name their column with {option('column', 'day=HEADER')} or "
            "--column person_id=HEADER"
        )


def _odd_hours(reports: Sequence[Report], zone: tzinfo | None) -> Iterator[str]:
    times = [to_datetime(report.departure, zone) for report in reports]
    at_night = sum(time.hour < _NIGHT_ENDS for time in times) / len(times)
    hint = f"Check {option('time-unit', 'minutes')} and --timezone"
    if at_night > 0.2:
        yield f"{at_night:.0%} of trips leave between midnight and 05:00. {hint}"
    elif all(time.hour < _AFTERNOON for time in times):
        yield f"No trip leaves after 15:00, as if the times lacked their AM and PM. {hint}"
    for minutes, name in ((60, "hour"), (30, "hour or half-hour")):
        if all(time.minute % minutes == 0 for time in times):
            yield (
                f"Every trip leaves on the {name}. Real departures are spread out, so the fleet "
                f"comes out too large. To allow for that, set {option('flex', str(minutes // 2))}"
            )
            break


def _odd_speeds(reports: Sequence[Report]) -> Iterator[str]:
    speeds_kmh = [
        metres / 1000 / ((each.arrival - each.departure) / HOUR_S)
        for each in reports
        if each.arrival > each.departure
        and (metres := great_circle_m(each.trip.origin, each.trip.destination)) >= 1
    ]
    if not speeds_kmh:
        return
    typical = median(speeds_kmh)
    slow = sum(speed < _WALKING_KMH for speed in speeds_kmh) / len(speeds_kmh)
    if typical > _FASTEST_KMH or typical < 1:
        yield (
            f"A typical trip covers {typical:,.1f} km in an hour, in a straight line. The times or "
            f"the places may be misread: check {option('time-unit', 'minutes')} and --crs"
        )
    elif slow > 0.3 and len(speeds_kmh) >= _ENOUGH_TRIPS:
        yield (
            f"{slow:.0%} of trips are no faster than walking, yet were given cars. Keep only the "
            f"trips by car with {option('modes', 'LIST')}"
        )


def _odd_shares(reports: Sequence[Report]) -> Iterator[str]:
    trips = [report.trip for report in reports]
    essential = sum(trip.essential for trip in trips) / len(trips)
    if essential < 0.25:
        yield (
            f"Only {essential:.0%} of trips are essential, and fleets are sized for those alone. "
            f"List their purposes with {option('essential-purposes', 'LIST')}"
        )
    still = sum(trip.origin == trip.destination for trip in trips) / len(trips)
    if still > 0.1:
        yield (
            f"{still:.0%} of trips end where they start, and so take no time. If the places are "
            "the centres of zones, give the trips by zone, with --zones FILE"
        )
