"""Upgrading a scheme whose vehicles are fully booked costs no renter anything.

`busy-0.1.0.zip` is a backup that release 0.1.0 made under `SETTINGS`. It holds a generated town of
18 households with daily trips, and as many of 500 random rentals as that release accepted.
"""

from pathlib import Path

from sqlalchemy import make_url

from app.audit.run import audit
from app.bootstrap import open_context
from app.service.scheme_settings import offer_settings
from app.service.settings import ServiceSettings
from app.service.upkeep import improve_schedule, roll_horizon
from app.store.backups import archive
from app.store.backups.backup import restore_from
from app.store.postgres import database
from tests.embedded.owner import sql
from tests.scheme import answer

SETTINGS = {"timezone": "UTC", "horizon_days": 1, "speed_kmh": 30, "detour": 1.3}


def test_no_rental_is_displaced_or_flagged_by_an_upgrade(
    shared_redis, shared_postgres, open_scheme
):
    sql(shared_postgres.url, "CREATE DATABASE upgraded")
    url = make_url(shared_postgres.url).set(database="upgraded").render_as_string()
    backup = Path(__file__).with_name("busy-0.1.0.zip")
    with database.connected(url) as engine, archive.reading(backup) as reader:
        booked = restore_from(engine, reader)["rentals"]
    given = ServiceSettings(database_url=url, redis_url=shared_redis.url, **SETTINGS)
    with open_context(given, as_given=True) as context:
        assert offer_settings(context) == []
    assert booked > 100
    scheme = open_scheme(database_url=url, **SETTINGS)

    def assert_all_stand():
        rentals = answer(scheme.http.get("/v1/rentals?limit=1000"))["rentals"]
        assert [(it["status"], it["at_risk"]) for it in rentals] == [("confirmed", False)] * booked
        assert audit(scheme.context).faults == []

    assert_all_stand()
    assert not any(each["stale"] for each in scheme.schedule()["clusters"])
    # A thorough plan job solves every cluster again, and so does the next day's extension.
    scheme.plan(effort="thorough")
    assert_all_stand()
    scheme.clock.set("24:30")
    roll_horizon(scheme.context)
    scheme.work()
    improve_schedule(scheme.context)
    assert len(scheme.events("plan.finished")) == 3
    assert_all_stand()
