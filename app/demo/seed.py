"""The demo: a generated town whose trips recur daily, so that it is alive on any day."""

from dataclasses import replace
from zoneinfo import ZoneInfo

from app.demo.town import generate_town
from app.domain.money import Tariff
from app.domain.statements import Prices
from app.domain.times import HOUR_S, to_datetime
from app.domain.trips import Recurrence, Trip
from app.service.context import AppContext
from app.service.households.imports import rough_centre
from app.store import households as household_store
from app.store import money, scheme


def settle_town(context: AppContext, size: int = 200) -> None:
    """Only in an empty database: data that is there is never touched."""
    now, zone = context.clock(), context.settings.timezone or ZoneInfo("UTC")
    with context.engine.begin() as connection:
        household_store.lock(connection)
        if household_store.households(connection, limit=1):
            return
        households, trips = generate_town(size, to_datetime(now, zone).date(), zone)
        daily = [_daily(trip, now, zone) for trip in trips]
        household_store.save_households(connection, households)
        household_store.save_trips(connection, daily, now)
        scheme.set_centre(connection, rough_centre(connection))
        money.add_prices(connection, Prices(now, "EUR", Tariff(100, 600, 25), 2000))


def _daily(trip: Trip, now: int, zone: ZoneInfo) -> Trip:
    """Today's is skipped if it is too late to plan it."""
    today = to_datetime(trip.earliest_departure, zone).date().isoformat()
    skipped = (today,) if trip.earliest_departure < now + HOUR_S else ()
    return replace(trip, recurrence=Recurrence("FREQ=DAILY", skipped, zone))
