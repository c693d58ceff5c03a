"""What a cluster earned and spent in a period, and each household's share."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import tzinfo
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from app.domain.money import Tariff, split
from app.domain.times import end_of_day, start_of_day, to_datetime


class Ownership(NamedTuple):
    """How many vehicles a cluster has from `since` on, and which households own them."""

    since: int
    fleet_size: int
    household_ids: tuple[str, ...]


class Prices(NamedTuple):
    """The tariff, and the daily cost of one vehicle, that apply from `since` on."""

    since: int
    currency: str
    tariff: Tariff
    vehicle_day_cost_minor: int


class Earning(NamedTuple):
    """What one rental earned for the cluster that owns the vehicle."""

    rental_id: str
    vehicle_id: str
    start: int
    price_minor: int


class Share(NamedTuple):
    """One household's part of its cluster's income and cost."""

    household_id: str
    income_minor: int
    cost_minor: int


def shares(
    period: tuple[int, int],
    ownerships: Sequence[Ownership],
    prices: Sequence[Prices],
    earnings: Iterable[Earning],
    zone: tzinfo | None,
) -> list[Share]:
    """Return each household's share of a cluster's income and cost in a period.

    Both are split equally among the households that owned the vehicles at the time. `ownerships`
    and `prices` must be in order of time, and at least one ownership must have households.
    """
    owned = [each for each in ownerships if each.household_ids]

    def owners_at(at: int) -> tuple[str, ...]:
        latest = bisect_right(owned, at, key=lambda each: each.since) - 1
        return owned[max(latest, 0)].household_ids

    income, cost = Counter[tuple[str, ...]](), Counter[tuple[str, ...]]()
    for earning in earnings:
        income[owners_at(earning.start)] += earning.price_minor
    since, until = period
    changes = {*(each.since for each in ownerships), *(each.since for each in prices)}
    moments = sorted({*period, *(at for at in changes if since < at < until)})
    for start, end in pairwise(moments):
        fleet_size = next((it.fleet_size for it in reversed(ownerships) if it.since <= start), 0)
        rate = next((it.vehicle_day_cost_minor for it in reversed(prices) if it.since <= start), 0)
        # Rounded from the calendar's start, so that the costs of adjoining periods add up.
        before, after = (fleet_size * rate * _days(at, zone) // 1 for at in (start, end))
        cost[owners_at(start)] += after - before
    income_of, cost_of = _by_household(income), _by_household(cost)
    return [
        Share(household_id=each, income_minor=income_of[each], cost_minor=cost_of[each])
        for each in sorted({*income_of, *cost_of})
    ]


def _by_household(amounts: Counter[tuple[str, ...]]) -> Counter[str]:
    """Split each amount equally among its owners, and add up each household's parts."""
    totals = Counter[str]()
    for owners, amount_minor in amounts.items():
        totals.update(split(amount_minor, dict.fromkeys(owners, 1)))
    return totals


def _days(at: int, zone: tzinfo | None) -> Fraction:
    """Return a time as a number of local days since the start of the calendar.

    Every local day counts as one, even if a change of the clocks gives it 23 or 25 hours.
    """
    day = to_datetime(at, zone).date()
    midnight = start_of_day(day, zone)
    return day.toordinal() + Fraction(at - midnight, end_of_day(at, zone) - midnight)
