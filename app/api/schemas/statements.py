"""Statements as JSON and as CSV. Amounts are in minor units, such as cents."""

from collections.abc import Sequence
from datetime import date, tzinfo
from typing import Literal, NotRequired

from typing_extensions import TypedDict

from app.domain.money import ChargeKind
from app.domain.statements import Share
from app.domain.times import to_iso
from app.files.export.spreadsheet import csv_bytes
from app.service.statements import ClusterStatement, Statement

CsvRows = Literal["households", "charges"]


class Amounts(TypedDict):
    """Income, cost and their difference, in minor units such as cents."""

    income_minor: int
    cost_minor: int
    net_minor: int


class ShareOut(Amounts):
    """One household's share of its cluster's income and cost, in minor units."""

    household_id: str


class EarningOut(TypedDict):
    """One charge for a rental, in minor units. `start` is the time at which it counts."""

    rental_id: str
    vehicle_id: str
    start: str
    price_minor: int
    kind: ChargeKind
    reason: str | None


class StandInOut(TypedDict):
    """A ride in another cluster's vehicle. The users' cluster pays the owners' cluster."""

    vehicle_id: str
    owner_cluster_id: str
    user_cluster_id: str
    start: str
    end: str
    price_minor: int


class UseOut(TypedDict):
    """How long a household rode in vehicles, or kept one, as an owner."""

    household_id: str
    use_s: int


class DistanceOut(TypedDict):
    """How far a household rode in vehicles, or drove one that it kept, as an owner."""

    household_id: str
    km: float


class NeedOut(TypedDict):
    """The vehicles that a household would need alone, and its mean share of its cluster's."""

    household_id: str
    vehicles_alone: int
    vehicles_share: float | None


class ExpenseOut(TypedDict):
    """What was spent on a cluster or one of its vehicles. `at` is the time at which it counts."""

    vehicle_id: str | None
    at: str
    day: str
    amount_minor: int
    description: str


class PeriodOut(Amounts):
    """The totals of a period. They are `final` once it is over."""

    first_day: date
    last_day: date
    final: bool
    currency: str


class StatementOut(PeriodOut):
    """A cluster's income and cost. `use` is empty unless the tariff shares costs by use.

    A household sees stand-ins only as totals, and its neighbours' `use` only for whole months that
    are over. For other periods its shares are an `estimate`, as if all had used the vehicles alike.
    """

    cluster_id: str
    households: list[ShareOut]
    rentals: list[EarningOut]
    stand_ins: list[StandInOut]
    use: list[UseOut]
    stand_in_income_minor: NotRequired[int]
    stand_in_cost_minor: NotRequired[int]
    estimate: NotRequired[bool]
    expenses: NotRequired[list[ExpenseOut]]
    need: NotRequired[list[NeedOut]]
    distance: NotRequired[list[DistanceOut]]


class ClusterAmounts(Amounts):
    """One cluster's totals in the scheme's statement."""

    cluster_id: str


class SchemeStatementOut(PeriodOut):
    """The whole scheme's income and cost. Stand-in rides count in both, and cancel in the net."""

    clusters: list[ClusterAmounts]


def statement_out(statement: Statement, zone: tzinfo | None) -> StatementOut:
    """Convert the statement of a single cluster to JSON."""
    (cluster,) = statement.clusters
    earned_minor, paid_minor = cluster.stand_in_totals()
    return {
        "cluster_id": cluster.cluster_id,
        **_period_out(statement),
        "households": [
            {"household_id": each.household_id, **_amounts([each])} for each in cluster.shares
        ],
        "rentals": [
            {
                "rental_id": rental_id,
                "vehicle_id": charge.vehicle_id,
                "start": to_iso(charge.at, zone),
                "price_minor": charge.amount_minor,
                "kind": charge.kind,
                "reason": charge.reason,
            }
            for rental_id, charge in cluster.charges
        ],
        "stand_ins": [
            {
                "vehicle_id": each.vehicle_id,
                "owner_cluster_id": each.owner_cluster_id,
                "user_cluster_id": each.user_cluster_id,
                "start": to_iso(each.start, zone),
                "end": to_iso(each.end, zone),
                "price_minor": price_minor,
            }
            for each, price_minor in cluster.stand_ins
            if statement.reader is None
        ],
        "stand_in_income_minor": earned_minor,
        "stand_in_cost_minor": paid_minor,
        "expenses": [
            {
                "vehicle_id": each.vehicle_id,
                "at": to_iso(each.at, zone),
                "day": each.day,
                "amount_minor": each.amount_minor,
                "description": each.description,
            }
            for each in cluster.expenses
        ],
        "need": [
            {"household_id": key, "vehicles_alone": alone, "vehicles_share": share}
            for key, alone, share in cluster.needs
        ],
        "distance": [
            {"household_id": key, "km": metres / 1000}
            for key, metres in sorted(cluster.use_m.items())
        ],
        "estimate": statement.is_estimate,
        "use": [{"household_id": key, "use_s": s} for key, s in sorted(cluster.use_s.items())],
    }


def scheme_statement_out(statement: Statement) -> SchemeStatementOut:
    """Convert the statement of all clusters to JSON."""
    return {
        **_period_out(statement),
        "clusters": [
            {"cluster_id": each.cluster_id, **_amounts(each.shares)} for each in statement.clusters
        ],
    }


def statement_csv(statement: Statement, rows: CsvRows, zone: tzinfo | None) -> bytes:
    """Write a row for each household's share, or for each charge and stand-in ride."""
    currency = statement.currency
    if rows == "charges":
        header = "cluster_id at kind rental_id vehicle_id amount_minor reason currency"
        lines = (
            line for each in statement.clusters for line in _charge_lines(statement, each, zone)
        )
        return csv_bytes(header.split(), ((*line, currency) for line in lines))
    period = statement.first_day, statement.last_day
    return csv_bytes(
        ["cluster_id", "household_id", "first_day", "last_day", *_amounts([]), "currency"],
        (
            (cluster.cluster_id, each.household_id, *period, *_amounts([each]).values(), currency)
            for cluster in statement.clusters
            for each in cluster.shares
        ),
    )


def _charge_lines(
    statement: Statement, cluster: ClusterStatement, zone: tzinfo | None
) -> list[tuple[object, ...]]:
    key = cluster.cluster_id
    lines: list[tuple[object, ...]] = [
        (key, to_iso(it.at, zone), it.kind, rental_id, it.vehicle_id, it.amount_minor, it.reason)
        for rental_id, it in cluster.charges
    ]
    lines += [
        (key, to_iso(it.at, zone), "expense", None, it.vehicle_id, -it.amount_minor, it.description)
        for it in cluster.expenses
    ]
    if statement.reader:
        earned_minor, paid_minor = cluster.stand_in_totals()
        totals = filter(None, (earned_minor, -paid_minor))
        return lines + [(key, None, "stand_in", None, None, each, None) for each in totals]
    for each, price_minor in cluster.stand_ins:
        amount = price_minor if each.owner_cluster_id == key else -price_minor
        lines.append((key, to_iso(each.at, zone), "stand_in", None, each.vehicle_id, amount, None))
    return lines


def _period_out(statement: Statement) -> PeriodOut:
    return {
        "first_day": statement.first_day,
        "last_day": statement.last_day,
        "final": statement.is_final,
        "currency": statement.currency,
        **_amounts([share for cluster in statement.clusters for share in cluster.shares]),
    }


def _amounts(shares: Sequence[Share]) -> Amounts:
    income_minor = sum(each.income_minor for each in shares)
    cost_minor = sum(each.cost_minor for each in shares)
    net_minor = income_minor - cost_minor
    return {"income_minor": income_minor, "cost_minor": cost_minor, "net_minor": net_minor}
