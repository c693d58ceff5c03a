"""Filling the demo's database with a generated town, whose trips recur every day."""

from collections import Counter
from dataclasses import replace
from zoneinfo import ZoneInfo

from app.demo.town import generate_town
from app.domain.energy.batteries import StatedBattery
from app.domain.energy.chargers import base_charger
from app.domain.money import Tariff
from app.domain.places import Place
from app.domain.statements import Prices
from app.domain.times import HOUR_S, to_datetime
from app.domain.trips import Recurrence, Trip
from app.schedule.register import Entry
from app.service.context import AppContext
from app.service.households.imports import save_households
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.vehicles.adoption import finish_adoption, open_register
from app.service.vehicles.changes import record
from app.service.vehicles.chargers import add_chargers

_HOUSEHOLDS = 200
_BATTERY = StatedBattery(battery_kwh=52)


def settle_town(context: AppContext, size: int = _HOUSEHOLDS) -> None:
    """Store a generated town of `size` households, with daily trips and a tariff.

    It does nothing if the database already has a household, so real data is never touched.
    """
    now, zone = context.clock(), context.settings.timezone or ZoneInfo("UTC")

    def settle(uow: UnitOfWork) -> None:
        if uow.households.find(limit=1):
            return
        households, trips = generate_town(size, to_datetime(now, zone).date(), zone)
        daily = [_daily(trip, now, zone) for trip in trips]
        save_households(uow, households)
        uow.trips.save(daily, now)
        uow.schemes.add_tariff(
            Prices(
                since=now,
                currency="EUR",
                tariff=Tariff(
                    base_minor=100, per_hour_minor=600, per_km_minor=25, km_rule="driven"
                ),
                vehicle_day_cost_minor=2000,
            ),
        )

    context.transactions.write(settle, fleet=False)


def register_fleet(context: AppContext, size: int = _HOUSEHOLDS) -> None:
    """Put the planner's vehicles in the register, and give each a plate and a battery.

    Each cluster gets a charger at its base, with a plug for every two vehicles.

    It does nothing if there is a register, or if the households are not the generated town's.
    """
    town = _generated_homes(size, context.clock())

    def register(uow: UnitOfWork) -> None:
        is_the_town = uow.households.homes() == town
        if is_the_town and open_register(uow, uow.clusters.existing_ids()):
            states = (uow.fleet[each].state for each in sorted(uow.fleet))
            running = [each for each in states if not each.retired]
            entries = [
                Entry(it.id, it.cluster_id, it.spec._replace(battery=_BATTERY), f"CF {number}")
                for number, it in enumerate(running, 101)
            ]
            sizes = Counter((each.cluster_id, each.base) for each in running)
            add_chargers(
                uow, [base_charger(*at, 11, (size + 1) // 2) for at, size in sizes.items()]
            )
            record(uow, entries)

    context.transactions.write(register)
    finish_adoption(context)


def has_generated_town(context: AppContext) -> bool:
    """Say whether any household is the generated town's, so that the scheme is not a real one."""
    with context.reading() as snapshot:
        homes = snapshot.households.homes()
    return not homes.items().isdisjoint(_generated_homes(_HOUSEHOLDS, context.clock()).items())


def _generated_homes(size: int, now: int) -> dict[str, Place]:
    zone = ZoneInfo("UTC")
    town, _ = generate_town(size, to_datetime(now, zone).date(), zone, days=0)
    return {each.id: each.home for each in town}


def _daily(trip: Trip, now: int, zone: ZoneInfo) -> Trip:
    """Make a trip recur every day, skipping today if it leaves too soon to be planned."""
    today = to_datetime(trip.earliest_departure, zone).date().isoformat()
    skipped = (today,) if trip.earliest_departure < now + HOUR_S else ()
    return replace(trip, recurrence=Recurrence(rule="FREQ=DAILY", except_dates=skipped, zone=zone))
