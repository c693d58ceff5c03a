"""Filling the demo's database with a generated town, whose trips recur every day."""

from dataclasses import replace
from zoneinfo import ZoneInfo

from app.demo.town import generate_town
from app.domain.money import Tariff
from app.domain.places import Place
from app.domain.statements import Prices
from app.domain.times import HOUR_S, to_datetime
from app.domain.trips import Recurrence, Trip
from app.service.context import AppContext
from app.service.service_area import update_centre
from app.service.transaction.transaction import HOUSEHOLDS, Transaction
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.vehicles.changes import Entry, adopt, record
from app.store import households as household_store
from app.store import money

_HOUSEHOLDS = 200


def settle_town(context: AppContext, size: int = _HOUSEHOLDS) -> None:
    """Store a generated town of `size` households, with daily trips and a tariff.

    It does nothing if the database already has a household, so real data is never touched.
    """
    now, zone = context.clock(), context.settings.timezone or ZoneInfo("UTC")

    def settle(transaction: Transaction) -> None:
        connection, writes = transaction.connection, transaction.writes
        transaction.lock_households()
        transaction.require_unchanged(HOUSEHOLDS)
        if household_store.households(connection, limit=1):
            return
        households, trips = generate_town(size, to_datetime(now, zone).date(), zone)
        daily = [_daily(trip, now, zone) for trip in trips]
        household_store.save_households(connection, writes, households, now)
        household_store.save_trips(connection, writes, daily, now)
        transaction.mark_changed(HOUSEHOLDS)
        money.add_prices(
            writes,
            Prices(
                since=now,
                currency="EUR",
                tariff=Tariff(base_minor=100, per_hour_minor=600, per_km_minor=25),
                vehicle_day_cost_minor=2000,
            ),
        )

    context.transactions.write_rows(settle)
    update_centre(context)


def register_fleet(context: AppContext, size: int = _HOUSEHOLDS) -> None:
    """Put the planner's vehicles in the register, and give each a number plate.

    It does nothing if there is a register, or if the households are not the generated town's.
    """
    town = _generated_homes(size, context.clock())

    def register(uow: UnitOfWork) -> None:
        is_the_town = household_store.homes(uow.connection) == town
        if is_the_town and adopt(uow):
            states = (uow.vehicles[each].state for each in sorted(uow.vehicles))
            entries = (Entry.of(each) for each in states if not each.retired)
            record(uow, [it._replace(label=f"CF {n}") for n, it in enumerate(entries, 101)])

    context.transactions.write(register)


def has_generated_town(context: AppContext) -> bool:
    """Say whether any household is the generated town's, so that the scheme is not a real one."""
    with context.reading() as connection:
        homes = household_store.homes(connection)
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
