"""Each household's share of its cluster's vehicles, day by day, for the cost rule `need`.

A day's shares are stored once it is over, since its trips may be edited or deleted later.
"""

from collections.abc import Iterator, Sequence
from datetime import date

from app.domain.absences import Demand
from app.domain.plans import ClusterProblem
from app.domain.statements import Ownership, prices_during
from app.domain.times import days_between, end_of_day, to_datetime
from app.planning.shares import shares_of
from app.repositories.clusters import ClusterState
from app.repositories.costs import DayOfNeed
from app.service.context import AppContext
from app.service.plans.inputs import make_cluster
from app.service.transaction.unit_of_work import UnitOfWork

MILLION = 10**6


def needs_in(
    context: AppContext, cluster_id: str | None, first_day: date, last_day: date
) -> dict[str, list[DayOfNeed]]:
    """Return, by cluster, the days on which the tariff goes by need.

    Of the days that are not over, only the first is worked out, and is not stored.
    """
    zone, now = context.settings.timezone, context.clock()
    last_day = min(last_day, max(first_day, to_datetime(now, zone).date()))
    days = days_between(first_day, last_day, zone)
    with context.reading() as snapshot:
        prices = snapshot.schemes.tariffs()
        wanted = [
            day
            for day in days
            if any(each.tariff.cost_rule == "need" for each in prices_during(prices, day))
        ]
        if not wanted:
            return {}
        found = snapshot.costs.needs(cluster_id, (days[0][0], days[-1][1]))
        ownerships = snapshot.statements.ownerships(cluster_id)
    for key, history in ownerships.items():
        known = {each.at for each in found[key]}
        new = list(_worked_out(context, key, history, [it for it in wanted if it[0] not in known]))
        if over := [each for each in new if end_of_day(each.at, zone) <= now]:
            found[key] = _store(context, over, (days[0][0], days[-1][1]))
        found[key] += [each for each in new if each not in over]
    return found


def _store(
    context: AppContext, days: Sequence[DayOfNeed], period: tuple[int, int]
) -> list[DayOfNeed]:
    """Return the period's stored days. One that another process stored first stands."""

    def store(uow: UnitOfWork) -> list[DayOfNeed]:
        key = days[0].cluster_id
        stored = uow.costs.needs(key, period)[key]
        new = [each for each in days if all(each.at != it.at for it in stored)]
        uow.costs.add_needs(new)
        return stored + new

    return context.transactions.write(store, fleet=False)


def _worked_out(
    context: AppContext, key: str, history: Sequence[Ownership], days: Sequence[tuple[int, int]]
) -> Iterator[DayOfNeed]:
    for start, end in days:
        if not (owned := [it for it in history if it.since < end and it.household_ids]):
            continue
        with context.reading() as snapshot:
            households = snapshot.households.find(ids=owned[-1].household_ids)
            ids = [each.id for each in households]
            trips = tuple(each for each in snapshot.trips.find(household_ids=ids) if each.essential)
            demand = Demand(trips, tuple(snapshot.households.absences(ids, start)))
        made = demand.between(context.settings.timezone, start, end)
        problem = ClusterProblem(
            make_cluster(ClusterState(id=key), households),
            tuple(each for each in made if each.earliest_departure >= start),
            context.settings.rules,
        )
        shares = shares_of(problem, context.travel) if problem.trips else []
        yield DayOfNeed(
            cluster_id=key,
            at=start,
            household_ids=tuple(each.household_id for each in shares),
            alone=tuple(each.vehicles_alone for each in shares),
            shares=tuple(max(round(each.vehicles_share * MILLION), 0) for each in shares),
        )
