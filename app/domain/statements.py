"""What a cluster earned and spent in a period, and each household's share."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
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


class VehicleCost(NamedTuple):
    """A vehicle's own daily cost from `since` on, and who bears it. With None it has none."""

    vehicle_id: str
    since: int
    cluster_id: str
    day_cost_minor: int | None


class Posting(NamedTuple):
    """An income or an expense of a cluster, and when it arose."""

    at: int
    amount_minor: int


class Use(NamedTuple):
    """A household's time or distance in a vehicle as an owner, and when that ended."""

    at: int
    household_id: str
    seconds: int
    metres: int = 0
    # The most that it may cost: for a reservation, what renting would have.
    most_minor: int | None = None


class Need(NamedTuple):
    """A household's share of the vehicles that its cluster needed on a day, in any one unit."""

    at: int
    household_id: str
    share: int


class Share(NamedTuple):
    """One household's part of its cluster's income and cost."""

    household_id: str
    income_minor: int
    cost_minor: int


Owners = tuple[str, ...]
# A household, and an exact amount that it pays.
Part = tuple[str, Fraction]
_NO_PRICES = Prices(since=0, currency="", tariff=Tariff(), vehicle_day_cost_minor=0)


def prices_at(prices: Sequence[Prices], at: int) -> Prices:
    """Return the prices in force at a time, from a list in order. Before the first, all is free."""
    latest = bisect_right(prices, at, key=lambda each: each.since) - 1
    return prices[latest] if latest >= 0 else _NO_PRICES


def prices_during(prices: Sequence[Prices], period: tuple[int, int]) -> list[Prices]:
    """Return all the prices that are in force at some time of a period."""
    later = (each for each in prices if period[0] < each.since < period[1])
    return [prices_at(prices, period[0]), *later]


def shares(
    period: tuple[int, int],
    ownerships: Sequence[Ownership],
    prices: Sequence[Prices],
    income: Iterable[Posting],
    zone: tzinfo | None,
    expenses: Iterable[Posting] = (),
    uses: Iterable[Use] = (),
    needs: Iterable[Need] = (),
    own_costs: Sequence[VehicleCost] = (),
) -> list[Share]:
    """Return each household's share of a cluster's income and cost in a period.

    The cost is that of owning the vehicles, plus the `expenses`. Each amount is split among the
    households that owned the vehicles when it arose. They pay for their own kilometres first, and
    share the rest equally, except where the tariff goes by use or by need. `ownerships`, `prices`
    and `own_costs` must be in order of time, and at least one ownership must have households.
    """
    owned = [each for each in ownerships if each.household_ids]

    def owners_at(at: int) -> Owners:
        latest = bisect_right(owned, at, key=lambda each: each.since) - 1
        return owned[max(latest, 0)].household_ids

    earned = Counter[Owners]()
    spent: dict[Owners, list[Posting]] = defaultdict(list)
    used: dict[Owners, list[Use]] = defaultdict(list)
    needed: dict[Owners, Counter[str]] = defaultdict(Counter)
    for entry in income:
        earned[owners_at(entry.at)] += entry.amount_minor
    for entry in (*_cost_of_owning(period, ownerships, prices, own_costs, zone), *expenses):
        spent[owners_at(entry.at)].append(entry)
    for use in uses:
        if use.household_id in (owners := owners_at(use.at)):
            used[owners].append(use)
    for at, household_id, weight in needs:
        needed[owners_at(at)][household_id] += weight

    income_of, cost_of = Counter[str](), Counter[str]()
    for owners, amount_minor in earned.items():
        income_of.update(_split_in_order(amount_minor, dict.fromkeys(owners, 1)))
    for owners, costs in spent.items():
        exact = dict.fromkeys(owners, Fraction(0))
        for household_id, part in _parts(owners, prices, costs, used[owners], needed[owners]):
            exact[household_id] += part
        cost_of.update(_rounded(exact))
    return [
        Share(household_id=each, income_minor=income_of[each], cost_minor=cost_of[each])
        for each in sorted({*income_of, *cost_of})
    ]


def _parts(
    owners: Owners,
    prices: Sequence[Prices],
    costs: Iterable[Posting],
    uses: Sequence[Use],
    needs: Counter[str],
) -> Iterator[Part]:
    """Yield who pays what of one group of owners' costs. The parts add up to them exactly."""
    for_km = [_km_price(prices, each) for each in uses]
    paid = [(use, price) for use, price in zip(uses, for_km, strict=True) if price]
    yield from ((use.household_id, price) for use, price in paid)
    pools = dict.fromkeys(("use", "need", "equally"), Fraction(0))
    amounts = [(at, Fraction(amount_minor)) for at, amount_minor in costs]
    for at, amount in amounts + [(use.at, -price) for use, price in paid]:
        tariff = prices_at(prices, at).tariff
        by_use = amount * Fraction(tariff.cost_by_use_percent, 100)
        pools["use"] += by_use
        pools["need" if tariff.cost_rule == "need" else "equally"] += amount - by_use
    yield from _in_proportion(pools["equally"], owners, Counter())
    yield from _in_proportion(pools["need"], owners, needs)
    yield from _by_time(pools["use"], owners, zip(uses, for_km, strict=True))


def _km_price(prices: Sequence[Prices], use: Use) -> Fraction:
    price = Fraction(prices_at(prices, use.at).tariff.owner_per_km_minor * use.metres, 1000)
    return price if use.most_minor is None else min(price, Fraction(use.most_minor))


def _by_time(
    amount: Fraction, owners: Owners, uses: Iterable[tuple[Use, Fraction]]
) -> Iterator[Part]:
    """Share an amount at one rate for each second, except that no use pays more than its most.

    Each use comes with what it has paid already. One more use can only lower the rate, so a
    reservation never adds more than its most to its household's share.
    """
    seconds, limited = Counter[str](), []
    for use, paid in uses:
        seconds[use.household_id] += use.seconds
        if use.most_minor is not None and use.seconds:
            limited.append(((use.most_minor - paid) / use.seconds, use))
    for highest_rate, use in sorted(limited, key=lambda each: each[0]):
        if amount <= highest_rate * (+seconds).total():
            break
        yield use.household_id, highest_rate * use.seconds
        amount -= highest_rate * use.seconds
        seconds[use.household_id] -= use.seconds
    yield from _in_proportion(amount, owners, seconds)


def _in_proportion(amount: Fraction, owners: Owners, weights: Counter[str]) -> Iterator[Part]:
    """If no owner has any weight, the parts are equal."""
    own = [max(weights[each], 0) for each in owners]
    own = own if any(own) else [1] * len(owners)
    yield from ((each, amount * it / sum(own)) for each, it in zip(owners, own, strict=True))


def _rounded(exact: Mapping[str, Fraction]) -> dict[str, int]:
    """Round shares whose sum is whole, and keep that sum. The largest remainders go up."""
    whole = {name: math.floor(share) for name, share in exact.items()}
    spare = int(sum(exact.values()) - sum(whole.values()))
    for name in sorted(exact, key=lambda each: whole[each] - exact[each])[:spare]:
        whole[name] += 1
    return whole


def _split_in_order(amount_minor: int, weights: Mapping[str, int]) -> dict[str, int]:
    """Break ties by position and not by id, so that erasing an id moves no cent."""
    by_position = {f"{at:09}": weight for at, weight in enumerate(weights.values())}
    return dict(zip(weights, split(amount_minor, by_position).values(), strict=True))


def _cost_of_owning(
    period: tuple[int, int],
    ownerships: Sequence[Ownership],
    prices: Sequence[Prices],
    own_costs: Sequence[VehicleCost],
    zone: tzinfo | None,
) -> Iterator[Posting]:
    """Yield the vehicles' cost for each span of the period in which nothing changes."""
    since, until = period
    changes = {each.since for history in (ownerships, prices, own_costs) for each in history}
    moments = sorted({*period, *(at for at in changes if since < at < until)})
    for start, end in pairwise(moments):
        fleet_size = next((it.fleet_size for it in reversed(ownerships) if it.since <= start), 0)
        rate = prices_at(prices, start).vehicle_day_cost_minor
        latest = {it.vehicle_id: it.day_cost_minor for it in own_costs if it.since <= start}
        own = [each for each in latest.values() if each is not None]
        daily = sum(own) + max(fleet_size - len(own), 0) * rate
        # Rounded from the calendar's start, so that the costs of adjoining periods add up.
        before, after = (daily * _days(at, zone) // 1 for at in (start, end))
        yield Posting(at=start, amount_minor=after - before)


def _days(at: int, zone: tzinfo | None) -> Fraction:
    """Return a time as a number of local days since the start of the calendar.

    Every local day counts as one, even if a change of the clocks gives it 23 or 25 hours.
    """
    day = to_datetime(at, zone).date()
    midnight = start_of_day(day, zone)
    return day.toordinal() + Fraction(at - midnight, end_of_day(at, zone) - midnight)
