"""The demo: a generated town whose trips recur daily, so that it is alive on any day."""

from dataclasses import replace
from zoneinfo import ZoneInfo

from app.domain.money import Tariff
from app.domain.statements import Prices
from app.domain.times import HOUR_S, to_datetime
from app.domain.town import generate_town
from app.domain.trips import Recurrence, Trip
from app.service.context import Service
from app.service.registry import rough_centre
from app.store import money, registry, scheme


def settle_town(service: Service, size: int = 200) -> None:
    """Only in an empty database: data that is there is never touched."""
    now, zone = service.clock(), service.settings.timezone or ZoneInfo("UTC")
    with service.engine.begin() as connection:
        registry.lock(connection)
        if registry.households(connection, limit=1):
            return
        households, trips = generate_town(size, to_datetime(now, zone).date(), zone)
        daily = [_daily(trip, now, zone) for trip in trips]
        registry.save_households(connection, households)
        registry.save_trips(connection, daily, now)
        scheme.set_centre(connection, rough_centre(connection))
        money.add_prices(connection, Prices(now, "EUR", Tariff(100, 600, 25), 2000))


def _daily(trip: Trip, now: int, zone: ZoneInfo) -> Trip:
    """Today's is skipped if it is too late to plan it."""
    today = to_datetime(trip.earliest_departure, zone).date().isoformat()
    skipped = (today,) if trip.earliest_departure < now + HOUR_S else ()
    return replace(trip, recurrence=Recurrence("FREQ=DAILY", skipped, zone))
