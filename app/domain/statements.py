"""What a cluster earned and spent in a period, and each household's share."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import tzinfo
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from app.domain.money import Tariff, fraction_of, split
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


class Posting(NamedTuple):
    """An income or an expense of a cluster, and when it arose."""

    at: int
    amount_minor: int


class Use(NamedTuple):
    """Time that a household spent in a vehicle as an owner, and when that ended."""

    at: int
    household_id: str
    seconds: int


class Share(NamedTuple):
    """One household's part of its cluster's income and cost."""

    household_id: str
    income_minor: int
    cost_minor: int


Owners = tuple[str, ...]
_NO_PRICES = Prices(since=0, currency="", tariff=Tariff(), vehicle_day_cost_minor=0)


def prices_at(prices: Sequence[Prices], at: int) -> Prices:
    """Return the prices in force at a time, from a list in order. Before the first, all is free."""
    latest = bisect_right(prices, at, key=lambda each: each.since) - 1
    return prices[latest] if latest >= 0 else _NO_PRICES


def shares(
    period: tuple[int, int],
    ownerships: Sequence[Ownership],
    prices: Sequence[Prices],
    income: Iterable[Posting],
    zone: tzinfo | None,
    expenses: Iterable[Posting] = (),
    uses: Iterable[Use] = (),
) -> list[Share]:
    """Return each household's share of a cluster's income and cost in a period.

    The cost is that of owning the vehicles, plus the `expenses`. Each amount is split among the
    households that owned the vehicles when it arose: equally, except for the part of the cost that
    the tariff shares by use. `ownerships` and `prices` must be in order of time, and at least one
    ownership must have households.
    """
    owned = [each for each in ownerships if each.household_ids]

    def owners_at(at: int) -> Owners:
        latest = bisect_right(owned, at, key=lambda each: each.since) - 1
        return owned[max(latest, 0)].household_ids

    earned, spent = Counter[Owners](), Counter[tuple[Owners, int]]()
    used: dict[Owners, Counter[str]] = defaultdict(Counter)
    for entry in income:
        earned[owners_at(entry.at)] += entry.amount_minor
    for entry in (*_cost_of_owning(period, ownerships, prices, zone), *expenses):
        percent = prices_at(prices, entry.at).tariff.cost_by_use_percent
        spent[owners_at(entry.at), percent] += entry.amount_minor
    for use in uses:
        used[owners_at(use.at)][use.household_id] += use.seconds

    income_of, cost_of = Counter[str](), Counter[str]()
    for owners, amount_minor in earned.items():
        income_of.update(_split_in_order(amount_minor, dict.fromkeys(owners, 1)))
    for (owners, percent), amount_minor in spent.items():
        by_use = fraction_of(amount_minor, percent, 100)
        cost_of.update(_split_in_order(amount_minor - by_use, dict.fromkeys(owners, 1)))
        cost_of.update(_split_in_order(by_use, {each: used[owners][each] for each in owners}))
    return [
        Share(household_id=each, income_minor=income_of[each], cost_minor=cost_of[each])
        for each in sorted({*income_of, *cost_of})
    ]


def _split_in_order(amount_minor: int, weights: Mapping[str, int]) -> dict[str, int]:
    """Break ties by position and not by id, so that erasing an id moves no cent."""
    by_position = {f"{at:09}": weight for at, weight in enumerate(weights.values())}
    return dict(zip(weights, split(amount_minor, by_position).values(), strict=True))


def _cost_of_owning(
    period: tuple[int, int],
    ownerships: Sequence[Ownership],
    prices: Sequence[Prices],
    zone: tzinfo | None,
) -> Iterator[Posting]:
    """Yield the vehicles' cost for each span of the period in which nothing changes."""
    since, until = period
    changes = {*(each.since for each in ownerships), *(each.since for each in prices)}
    moments = sorted({*period, *(at for at in changes if since < at < until)})
    for start, end in pairwise(moments):
        fleet_size = next((it.fleet_size for it in reversed(ownerships) if it.since <= start), 0)
        rate = prices_at(prices, start).vehicle_day_cost_minor
        # Rounded from the calendar's start, so that the costs of adjoining periods add up.
        before, after = (fleet_size * rate * _days(at, zone) // 1 for at in (start, end))
        yield Posting(at=start, amount_minor=after - before)


def _days(at: int, zone: tzinfo | None) -> Fraction:
    """Return a time as a number of local days since the start of the calendar.

    Every local day counts as one, even if a change of the clocks gives it 23 or 25 hours.
    """
    day = to_datetime(at, zone).date()
    midnight = start_of_day(day, zone)
    return day.toordinal() + Fraction(at - midnight, end_of_day(at, zone) - midnight)
