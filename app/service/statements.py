"""Drawing up statements, for one cluster or for the whole scheme."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta, tzinfo
from typing import NamedTuple

from app.domain.money import Charge
from app.domain.statements import (
    Need,
    Ownership,
    Posting,
    Share,
    VehicleCost,
    prices_at,
    prices_during,
    shares,
)
from app.domain.times import end_of_day, start_of_day, to_datetime
from app.repositories.costs import DayOfNeed, Expense
from app.repositories.scheme import NO_CURRENCY
from app.repositories.statements import StandIn
from app.service.context import AppContext
from app.service.errors import invalid, not_found
from app.service.needs import MILLION, needs_in
from app.service.trip_lengths import distances_in

MAX_STATEMENT_DAYS = 400
# How far back the worker looks for days that it has missed.
_CATCH_UP = timedelta(days=7)


class MeanNeed(NamedTuple):
    """The vehicles that a household would need alone, and its mean share of its cluster's."""

    household_id: str
    vehicles_alone: int
    # None while it would tell of the neighbours' days.
    vehicles_share: float | None


class ClusterStatement(NamedTuple):
    """A cluster's income and cost over a period, and each household's share."""

    cluster_id: str
    # Each with its rental's id.
    charges: list[tuple[str, Charge]]
    # Each with its price, which is income for the vehicle's owners and a cost for its users.
    stand_ins: list[tuple[StandIn, int]]
    use_s: Counter[str]
    # Empty unless owners' kilometres have a price.
    use_m: Counter[str]
    shares: list[Share]
    expenses: list[Expense]
    needs: list[MeanNeed]

    def stand_in_totals(self) -> tuple[int, int]:
        """Return what its vehicles earned by standing in, and what it paid for others'."""
        own = [price for it, price in self.stand_ins if it.owner_cluster_id == self.cluster_id]
        return sum(own), sum(price for _, price in self.stand_ins) - sum(own)


class Statement(NamedTuple):
    """The statements of some clusters for the same days."""

    first_day: date
    last_day: date
    currency: str
    # False until the period is over, since rentals and fleets may yet change.
    is_final: bool
    clusters: list[ClusterStatement]
    # The household that reads it, or None for the operator.
    reader: str | None = None
    # What goes by use, need or kilometres is shared equally, as those are not shown yet.
    is_estimate: bool = False


def settle_days(context: AppContext) -> None:
    """Store the last days' needs and trips' lengths, so that their statements cannot change."""
    today = to_datetime(context.clock(), context.settings.timezone).date()
    for settle in (needs_in, distances_in):
        settle(context, None, today - _CATCH_UP, today - timedelta(days=1))


def statement(
    context: AppContext,
    cluster_id: str | None,
    first_day: date,
    last_day: date,
    reader: str | None = None,
) -> Statement:
    """Work out one cluster's statement, or with None every cluster's, for these days inclusive.

    A household that reads it learns of its neighbours' use only for whole months that are over.
    A shorter period would show when a home is empty, and so would shares that follow from it.
    """
    if not 0 <= (last_day - first_day).days < MAX_STATEMENT_DAYS:
        raise invalid("last_day", f"must end a period of 1 to {MAX_STATEMENT_DAYS} days")
    zone = context.settings.timezone
    period = start_of_day(first_day, zone), start_of_day(last_day + timedelta(days=1), zone)
    is_final = period[1] <= context.clock()
    is_whole_months = first_day.day == (last_day + timedelta(days=1)).day == 1
    shows_use = reader is None or (is_final and is_whole_months)
    charges, stand_ins = defaultdict(list), defaultdict(list)
    needs = needs_in(context, cluster_id, first_day, last_day)
    distances = distances_in(context, cluster_id, first_day, last_day)
    spent: dict[str, list[Expense]] = defaultdict(list)
    with context.reading() as snapshot:
        own_costs = snapshot.costs.vehicle_costs()
        for expense in snapshot.costs.expenses(cluster_id, period):
            spent[expense.cluster_id].append(expense)
        prices = snapshot.schemes.tariffs()
        ownerships = snapshot.statements.ownerships(cluster_id)
        for rental_id, charge in snapshot.statements.charges(cluster_id, period):
            # What is free is a neighbour's reservation, and a reason may speak of the renter.
            if reader is None or charge.amount_minor:
                shown = charge if reader is None else replace(charge, reason=None)
                charges[charge.cluster_id].append((rental_id, shown))
        for each in snapshot.statements.stand_ins(cluster_id, period):
            price_minor = prices_at(prices, each.end).tariff.stand_in_price(each.end - each.start)
            for party in (each.owner_cluster_id, each.user_cluster_id):
                stand_ins[party].append((each, each.times * price_minor))
        in_force = prices_during(prices, period)
        counts_use = any(each.tariff.cost_by_use_percent for each in in_force)
        counts_km = any(each.tariff.owner_per_km_minor for each in in_force)
        uses = snapshot.statements.uses(cluster_id, period) if counts_use or counts_km else {}

    def of_cluster(key: str) -> ClusterStatement:
        income = [Posting(each.at, each.amount_minor) for _, each in charges[key]]
        expenses = [Posting(each.at, each.amount_minor) for each in spent[key]]
        for each, price_minor in stand_ins[key]:
            side = income if each.owner_cluster_id == key else expenses
            side.append(Posting(each.at, price_minor))
        used = [*uses.get(key, ()), *distances.get(key, ())]
        use_s, use_m = Counter[str](), Counter[str]()
        for use in (each for each in used if shows_use or each.household_id == reader):
            use_s[use.household_id] += use.seconds
            use_m[use.household_id] += use.metres
        counted = used if shows_use else ()
        days, owners = needs.get(key, ()), ownerships[key]
        needed = list(_weights(days, owners, zone)) if shows_use else ()
        costs = _borne_by(key, own_costs)
        return ClusterStatement(
            cluster_id=key,
            charges=sorted(charges[key], key=lambda each: (each[1].at, each[0])),
            stand_ins=stand_ins[key],
            use_s=use_s if counts_use else Counter(),
            use_m=use_m if counts_km else Counter(),
            shares=shares(period, owners, prices, income, zone, expenses, counted, needed, costs),
            expenses=spent[key],
            needs=[it for it in _mean_needs(days, shows_use) if reader in (None, it.household_id)],
        )

    owned = [key for key, history in ownerships.items() if any(it.household_ids for it in history)]
    if cluster_id is None:
        # One that came later is left out, or it would change a past statement.
        owned = [key for key in owned if ownerships[key][0].since < period[1]]
    elif not owned:
        raise not_found("planned cluster")
    currency = prices[-1].currency if prices else NO_CURRENCY
    clusters = list(map(of_cluster, owned))
    if reader and not any(each.household_id == reader for it in clusters for each in it.shares):
        raise not_found("planned cluster")
    is_estimate = (counts_use or counts_km or bool(needs)) and not shows_use
    return Statement(first_day, last_day, currency, is_final, clusters, reader, is_estimate)


def _weights(
    days: Sequence[DayOfNeed], ownerships: Sequence[Ownership], zone: tzinfo | None
) -> Iterator[Need]:
    """A day's need counts for every group of households that owned the vehicles on that day."""
    for day in days:
        end = end_of_day(day.at, zone)
        groups = {
            it.household_ids: max(it.since, day.at)
            for it, later in zip(ownerships, [*ownerships[1:], None], strict=True)
            if it.since < end and (later is None or later.since > day.at)
        }
        for at in groups.values():
            yield from (Need(at, *it) for it in zip(day.household_ids, day.shares, strict=True))


def _mean_needs(days: Sequence[DayOfNeed], shows_share: bool) -> list[MeanNeed]:
    alone, share, count = Counter[str](), Counter[str](), sum(any(it.alone) for it in days) or 1
    for day in days:
        alone |= Counter(dict(zip(day.household_ids, day.alone, strict=True)))
        share.update(dict(zip(day.household_ids, day.shares, strict=True)))
    return [
        MeanNeed(key, alone[key], share[key] / count / MILLION if shows_share else None)
        for key in sorted(share)
    ]


def _borne_by(cluster_id: str, costs: Sequence[VehicleCost]) -> list[VehicleCost]:
    """A vehicle that belongs to another cluster costs this one nothing."""
    own_ids = {each.vehicle_id for each in costs if each.cluster_id == cluster_id}
    return [
        each if each.cluster_id == cluster_id else each._replace(day_cost_minor=None)
        for each in costs
        if each.vehicle_id in own_ids
    ]
