"""The audit passes a sound scheme, and names each kind of corruption."""

import os
import subprocess
import sys

import pytest
from sqlalchemy import text

from app.audit.run import audit
from app.service.group_commit import sync_and_settle
from app.store.redis.vehicles import RedisVehicles
from tests.scheme import SETTINGS, answer, at, trip

RENTAL = "kind = 'rental'"
RIDE_BACK = "id LIKE '%a-back'"
REFUND = '[{"at": 1, "amount_minor": -1}]'
REQUEST = (
    "id, origin_lat, origin_lon, destination_lat, destination_lon, earliest_departure, "
    "latest_arrival, passengers, duration_s, flexible, created_at"
)


@pytest.fixture
def booked(scheme):
    """a-1 is rented from 16:00 to 16:55, where it is due at 17:00."""
    scheme.commuters(0).book(6, "16:00", "16:55")
    return scheme


@pytest.fixture
def unsynced(booked, monkeypatch):
    """The service, with its API process no longer mending Redis."""
    monkeypatch.setattr("app.api.main.sync_and_settle", lambda context: None)
    with booked.context.engine.connect(), booked.context.engine.connect():
        sync_and_settle(booked.context)
    return booked.context


def corrupt(context, statements):
    """Run SQL that goes around the service."""
    with context.engine.begin() as connection:
        for statement in statements.split(";"):
            connection.execute(text(statement))


def faults(context, patience_s=5):
    """Run the audit, and return its faults as text."""
    return "\n".join(audit(context, redis_patience_s=patience_s).faults)


def shifted(by_s):
    """Build SQL that moves a commitment in time."""
    return (
        f"UPDATE commitments SET starts_at = starts_at + {by_s}, ends_at = ends_at + {by_s} "
        f"WHERE {RENTAL}; UPDATE rentals SET starts_at = starts_at + {by_s}, "
        f"latest_arrival = latest_arrival + {by_s}"
    )


CORRUPTIONS = {
    "is booked twice": (
        f"ALTER TABLE commitments DROP CONSTRAINT commitments_never_overlap; {shifted(301)}"
    ),
    "only 299 s of the owner's margin": shifted(1),
    "s late": f"UPDATE commitments SET destination_lat = 49 WHERE {RENTAL}",
    "too little time for its driving": f"UPDATE commitments SET origin_lat = 47 WHERE {RENTAL}",
    "on no vehicle's schedule": f"DELETE FROM commitments WHERE {RENTAL}",
    "which is cancelled": "UPDATE rentals SET status = 'cancelled'",
    "differs from its commitment": "UPDATE rentals SET duration_s = duration_s - 1",
    "outside the window that was asked": "UPDATE rentals SET latest_arrival = latest_arrival - 1",
    "held with no expiry": "UPDATE rentals SET status = 'held'",
    "more passengers": "UPDATE rentals SET passengers = 5",
    "needs ramp, which vehicle 'a-1' does not have": "UPDATE rentals SET needs = '{ramp}'",
    "a-out' needs ramp": "UPDATE vehicles SET registered = true; UPDATE trips SET needs = '{ramp}'",
    "a-out' has more passengers": "UPDATE trips SET passengers = 5",
    "is on another cluster's vehicle": "UPDATE rentals SET own_cluster_id = 'b'",
    "own use, but has a price": "UPDATE rentals SET own_cluster_id = 'a', price_minor = 1",
    "does not lend its vehicle": "UPDATE commitments SET lender_cluster_id = 'a'",
    "statements would miss": f"UPDATE rentals SET charges = '{REFUND}'",
    "refunded more": f"UPDATE rentals SET charges = '{REFUND}', status = 'returned'",
    "does not agree with its hold": (
        f"INSERT INTO waiting_requests ({REQUEST}, status) SELECT {REQUEST}, 'offered' FROM rentals"
    ),
    "but its statements count 2": "UPDATE ownership SET fleet_size = 2",
    "'a-1' is in service, but is not in the register": (
        "INSERT INTO vehicles SELECT (jsonb_populate_record(vehicles, "
        """'{"id": "new", "registered": true}')).* FROM vehicles"""
    ),
    "does not own its vehicle": "UPDATE rentals SET cluster_id = 'b'",
    "has the wrong history flag on rental": f"UPDATE commitments SET past = true WHERE {RENTAL}",
    "has 0 vehicles in service": "UPDATE vehicles SET retired = true",
    "is retired, but has rental": "UPDATE vehicles SET retired = true",
    "past the scheme's revision": "UPDATE vehicles SET version = version + 1000",
    "does not offer its free time": "UPDATE vehicles SET free_windows = free_windows::jsonb - 1",
    "that is not free": (
        "UPDATE vehicles SET free_windows = jsonb_set(free_windows::jsonb, '{1,3}', "
        "to_jsonb((free_windows -> 1 ->> 3)::bigint + 1))"
    ),
    "not kept free for all its stops": (
        f"UPDATE commitments SET ends_at = ends_at - 1 WHERE {RIDE_BACK}"
    ),
    "neither serves trip 'a-back'": f"DELETE FROM commitments WHERE {RIDE_BACK}",
    "trip 'a-back', which it does not have": "DELETE FROM trips WHERE id = 'a-back'",
    "trip 'a-out' outside its window": "UPDATE trips SET latest_arrival = latest_arrival - 1",
    "trip 'a-back' twice": (
        f"UPDATE commitments SET ride = (SELECT ride FROM commitments WHERE {RIDE_BACK}) "
        "WHERE kind = 'ride'"
    ),
}


def test_each_corruption_of_postgres_is_named(booked):
    context = booked.context
    corrupt(context, "CREATE SCHEMA sound")
    tables = "trips", "vehicles", "commitments", "rentals", "ownership", "waiting_requests"
    for table in tables:
        corrupt(context, f"CREATE TABLE sound.{table} AS TABLE {table}")
    for expected, statements in CORRUPTIONS.items():
        assert faults(context) == ""
        corrupt(context, statements)
        assert expected in faults(context)
        restoring = [f"DELETE FROM {table}" for table in reversed(tables)]
        restoring += [f"INSERT INTO {table} TABLE sound.{table}" for table in tables]
        corrupt(context, ";".join(restoring))


def test_a_missing_occurrence_of_a_recurring_trip_is_named(open_scheme):
    scheme = open_scheme(timezone="UTC").commuters(0)
    scheme.load(trips=[trip("gym", "ha", 0, 2, "20:00", rrule="FREQ=DAILY")])
    scheme.plan()
    assert faults(scheme.context) == ""
    corrupt(scheme.context, "DELETE FROM commitments WHERE id LIKE '%gym@2030-04-12'")
    assert "neither serves trip 'gym@2030-04-12'" in faults(scheme.context)


def test_flagged_and_stale_are_not_faults(booked):
    booked.load(trips=[trip("new", "ha", 0, 2, "20:00")])
    answer(booked.http.post("/v1/admin/vehicles/a-1/withdrawals", json={"end": at("18:00")}), 201)
    assert booked.events("trip.at_risk")
    assert faults(booked.context) == ""


def redis_windows(context):
    """Open the scheme's vehicles in Redis."""
    with context.reading() as snapshot:
        return RedisVehicles(context.redis, snapshot.scheme.id)


def test_a_vehicle_that_differs_in_redis_is_named(booked):
    live = redis_windows(booked.context)
    head, (vehicle,) = live.everything()
    live.rebuild(head, [vehicle._replace(timetable=vehicle.timetable._replace(bookings=()))])
    assert faults(booked.context) == "vehicle 'a-1' differs between Redis and Postgres"


def test_a_redis_that_stays_behind_foreign_or_empty_is_named(unsynced):
    live = redis_windows(unsynced)
    head, vehicles = live.everything()
    for shown, expected in (
        (head._replace(revision=head.revision - 1), "behind Postgres"),
        (head._replace(token="foreign"), "never made"),
    ):
        live.rebuild(shown, vehicles)
        assert expected in faults(unsynced, patience_s=0)
    unsynced.redis.flushall()
    assert "no whole set" in faults(unsynced, patience_s=0)
    sync_and_settle(unsynced)
    assert faults(unsynced, patience_s=0) == ""


def test_a_redis_that_is_being_rebuilt_is_waited_for(booked):
    booked.context.redis.flushall()
    assert faults(booked.context) == ""


def test_the_command_lists_faults_and_fails(booked):
    settings = booked.context.settings
    chosen = {**SETTINGS, "database_url": settings.database_url, "redis_url": settings.redis_url}
    environment = os.environ | {f"COFLEET_{key.upper()}": str(it) for key, it in chosen.items()}

    def verify():
        command = [sys.executable, "-m", "app", "verify"]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)

    sound = verify()
    assert (sound.returncode, sound.stdout) == (0, "No faults (vehicles 1, rentals 1).\n")
    corrupt(booked.context, "UPDATE rentals SET status = 'held'")
    broken = verify()
    assert broken.returncode == 1
    assert "is held with no expiry" in broken.stdout
    assert "faults found: 1" in broken.stderr
