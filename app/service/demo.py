"""The demo: a generated town whose trips recur daily, so that it is alive on any day."""

from dataclasses import replace
from datetime import UTC

from app.domain.times import to_datetime
from app.domain.town import generate_town
from app.domain.trips import Recurrence
from app.service.context import Service
from app.store import registry, scheme

HOUSEHOLDS = 200


def settle_town(service: Service) -> None:
    """Only in an empty database: data that is there is never touched."""
    now, zone = service.clock(), service.settings.timezone or UTC
    with service.engine.begin() as connection:
        registry.lock(connection)
        if registry.households(connection, limit=1):
            return
        households, trips = generate_town(HOUSEHOLDS, to_datetime(now, zone).date(), zone)
        daily = [replace(trip, recurrence=Recurrence("FREQ=DAILY")) for trip in trips]
        registry.save_households(connection, households)
        registry.save_trips(connection, daily, now)
        scheme.set_centre(connection, registry.median_home(connection))
