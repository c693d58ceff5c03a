"""The board's report: use, kilometres, punctuality, refusals, income and cost."""

from collections import Counter, defaultdict
from datetime import date, timedelta

from typing_extensions import TypedDict

from app.domain.times import to_datetime
from app.service.board.vehicle_days import vehicle_days
from app.service.context import AppContext
from app.service.statements import statement


class Figures(TypedDict):
    """What vehicles did.

    `owners_s` is the time in rides and reservations. `unserved` counts the trips and rentals for
    which no vehicle came. `odometer_km` is the part of `km` that odometers measured. A pick-up that
    a vehicle reported is late if it was over 5 minutes after its time. `rental_income_minor` is the
    rentals' charges, and `expenses_minor` what was entered as expenses.
    """

    owners_s: int
    rented_s: int
    out_of_service_s: int
    trips: int
    rentals: int
    unserved: int
    km: float
    odometer_km: float
    reported_pickups: int
    late_pickups: int
    rental_income_minor: int
    expenses_minor: int


class VehicleFigures(Figures):
    """One vehicle's figures. Its `cluster_id` is today's."""

    vehicle_id: str
    label: str | None
    cluster_id: str


class DayFigures(Figures):
    """All vehicles' figures on one day."""

    day: date


class ClusterMoney(TypedDict):
    """A cluster's income and cost, as in its statement."""

    cluster_id: str
    income_minor: int
    cost_minor: int


class RefusalCount(TypedDict):
    """How many requests for this hour of the day were refused for this reason."""

    hour: int
    reason: str
    count: int


class BoardReport(TypedDict):
    """A period's figures. A period that is not over ends today, and one to come has one day."""

    first_day: date
    last_day: date
    final: bool
    currency: str
    income_minor: int
    cost_minor: int
    totals: Figures
    vehicles: list[VehicleFigures]
    days: list[DayFigures]
    clusters: list[ClusterMoney]
    refusals: list[RefusalCount]


def board_report(context: AppContext, first_day: date, last_day: date) -> BoardReport:
    """Draw up the report for these days, both included."""
    zone = context.settings.timezone
    with context.reading() as snapshot:
        states = snapshot.vehicles.states()
        refusals = Counter[tuple[int, str]]()
        for (hour, reason), count in snapshot.tallies.refusals(first_day, last_day).items():
            refusals[int(hour[-2:]), reason] += count
    last_day = min(last_day, max(first_day, to_datetime(context.clock(), zone).date()))
    money = statement(context, None, first_day, last_day)
    counted = list(vehicle_days(context, first_day, last_day).items())

    def add(vehicle_id: str | None, at: int, name: str, amount_minor: int) -> None:
        number = (to_datetime(at, zone).date() - first_day).days
        counted.append(((vehicle_id or "", number), Counter({name: amount_minor})))

    for cluster in money.clusters:
        for _, charge in cluster.charges:
            add(charge.vehicle_id, charge.at, "rental_income_minor", charge.amount_minor)
        for expense in cluster.expenses:
            add(expense.vehicle_id, expense.at, "expenses_minor", expense.amount_minor)
    total = Counter[str]()
    by_vehicle: dict[str, Counter[str]] = defaultdict(Counter)
    by_day = [Counter[str]() for _ in range((last_day - first_day).days + 1)]
    for (vehicle_id, number), counts in counted:
        for sums in (total, by_vehicle[vehicle_id], by_day[number]):
            sums.update(counts)
    clusters = [
        ClusterMoney(
            cluster_id=each.cluster_id,
            income_minor=sum(it.income_minor for it in each.shares),
            cost_minor=sum(it.cost_minor for it in each.shares),
        )
        for each in money.clusters
    ]
    return {
        "first_day": first_day,
        "last_day": last_day,
        "final": money.is_final,
        "currency": money.currency,
        "income_minor": sum(each["income_minor"] for each in clusters),
        "cost_minor": sum(each["cost_minor"] for each in clusters),
        "totals": _figures(total),
        "vehicles": [
            {
                "vehicle_id": it.id,
                "label": it.label,
                "cluster_id": it.cluster_id,
                **_figures(by_vehicle[it.id]),
            }
            for it in states
            if not it.retired or any(by_vehicle[it.id].values())
        ],
        "days": [
            {"day": first_day + timedelta(days=number), **_figures(counts)}
            for number, counts in enumerate(by_day)
        ],
        "clusters": clusters,
        "refusals": [
            {"hour": hour, "reason": reason, "count": count}
            for (hour, reason), count in sorted(refusals.items())
        ],
    }


def _figures(counts: Counter[str]) -> Figures:
    return {
        "owners_s": counts["owners_s"],
        "rented_s": counts["rented_s"],
        "out_of_service_s": counts["out_of_service_s"],
        "trips": counts["trips"],
        "rentals": counts["rentals"],
        "unserved": counts["unserved"],
        "km": round(counts["metres"] / 1000, 1),
        "odometer_km": round(counts["odometer_m"] / 1000, 1),
        "reported_pickups": counts["reported_pickups"],
        "late_pickups": counts["late_pickups"],
        "rental_income_minor": counts["rental_income_minor"],
        "expenses_minor": counts["expenses_minor"],
    }
