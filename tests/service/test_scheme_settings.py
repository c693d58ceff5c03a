"""The settings that decide what is feasible, and the clock, are the scheme's own."""

import time
from random import Random

import pytest
from sqlalchemy import text
from typer.testing import CliRunner

from app.audit.run import audit
from app.bootstrap import open_context
from app.cli.connections import stored_settings
from app.cli.main import command_line
from app.domain.errors import CofleetError
from app.domain.times import to_iso
from app.service.plans.jobs import queue_steps
from app.service.scheme_settings import change_settings, offer_settings
from app.service.settings import ServiceSettings
from app.service.upkeep import retry_at_risk
from tests.scheme import SETTINGS, answer, at, problem, seconds
from tests.serving import eventually

# A kilometre then takes 125 s, and not 100.
SLOWER = 28.800001


@pytest.fixture
def servers(database_url, shared_redis):
    urls = {"database_url": database_url, "redis_url": shared_redis.url}
    assert offer(urls, **SETTINGS) == []
    return urls


def offer(servers, **settings):
    with open_context(ServiceSettings(**servers, **settings), as_given=True) as context:
        return offer_settings(context)


def apply(servers, **settings):
    with open_context(ServiceSettings(**servers, **settings), as_given=True) as context:
        return change_settings(context)


def stored(servers):
    return stored_settings(ServiceSettings(**servers))


def change(servers, open_scheme, **settings):
    """Change the scheme's settings, and return a new process that has done the refitting."""
    apply(servers, **settings)
    scheme = open_scheme(**settings)
    queue_steps(scheme.context)
    scheme.work()
    return scheme


def test_a_second_process_with_another_speed_takes_the_schemes(servers, open_scheme):
    open_scheme().commuters(0)
    (ignored,) = offer(servers, speed_kmh=120)
    assert str(ignored) == "COFLEET_SPEED_KMH is 120 here, but 36.000001 in the scheme"
    # It is 30 km from the owner, who leaves at 17:00. At 120 km/h that would do.
    problem(open_scheme(speed_kmh=120).try_to_book(36, "15:30", "16:30"), 409, "no_vehicle")


def test_a_lone_process_may_change_a_setting_only_while_nothing_is_booked(servers, open_scheme):
    assert offer(servers, seats=7) == []
    assert (stored(servers)["seats"], stored(servers)["speed_kmh"]) == (7, SETTINGS["speed_kmh"])

    scheme = open_scheme().commuters(0)
    scheme.book(6, "10:00", "11:00")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("app.store.postgres.startup.has_other_processes", lambda _: False)
        assert [each.name for each in offer(servers, seats=2)] == ["seats"]
    assert stored(servers)["seats"] == 7


def test_a_process_with_other_drive_times_is_refused(servers, open_scheme):
    with pytest.raises(CofleetError, match="COFLEET_OSRM_URL is set here, but unset in the scheme"):
        open_scheme(osrm_url="http://127.0.0.1:1")


def test_settings_that_do_not_go_together_are_not_stored(servers):
    with pytest.raises(CofleetError, match="COFLEET_TIMEZONE"):
        apply(servers, rush_hours="07:00-09:00=2")
    assert stored(servers)["rush_hours"] is None


def test_a_process_decides_nothing_once_the_settings_have_changed(servers, open_scheme):
    old = open_scheme().commuters(0)
    _, plan_id = apply(servers, speed_kmh=SLOWER)
    for refused in (old.try_to_book(6, "10:00", "11:00"), old.http.get("/readyz")):
        assert problem(refused, 503, "not_ready")["cause"] == "settings_changed"
    eventually(old.context.outdated.is_set)
    queue_steps(old.context)
    old.work()
    assert old.read_plan(plan_id)["status"] == "queued"


def test_a_lower_speed_lengthens_or_flags_rentals_and_a_higher_one_recovers_them(
    servers, open_scheme
):
    old = open_scheme().commuters(0)
    drive = {"destination": 16, "duration_s": None}
    roomy = old.book(6, "10:00", "11:00", **drive)
    tight = old.book(16, "13:00", "13:16:40", **drive | {"destination": 6})

    scheme = change(servers, open_scheme, speed_kmh=SLOWER)
    retry_at_risk(scheme.context)
    longer, flagged = scheme.rental(roomy), scheme.rental(tight)
    assert (longer["start"], longer["end"]) == (at("10:00"), at("10:20:50"))
    assert not longer["at_risk"]
    assert (flagged["status"], flagged["cause"]) == ("confirmed", "settings_changed")
    told = {each["data"]["rental_id"]: each["type"] for each in scheme.events("rental.")}
    assert told == {roomy["id"]: "rental.moved", tight["id"]: "rental.at_risk"}
    assert audit(scheme.context).faults == []

    scheme = change(servers, open_scheme, speed_kmh=SETTINGS["speed_kmh"])
    assert scheme.rental(tight) == tight
    assert audit(scheme.context).faults == []


def test_on_a_full_schedule_a_lower_speed_displaces_nothing_and_leaves_no_fault(
    servers, open_scheme
):
    old, rng = open_scheme().commuters(0, 1, 2, 3), Random(0)
    for _ in range(150):
        start = seconds("06:00") + rng.randrange(14 * 3600)
        origin, destination = rng.sample(range(12), 2)
        window = {
            "earliest_departure": to_iso(start),
            "latest_arrival": to_iso(start + rng.randrange(1200, 3000)),
        }
        fields = {"destination": destination, "duration_s": None, "flexible": rng.random() < 0.5}
        old.try_to_book(origin, "06:00", "07:00", **window, **fields)

    scheme = change(servers, open_scheme, speed_kmh=SLOWER)
    retry_at_risk(scheme.context)
    rentals = answer(scheme.http.get("/v1/rentals?limit=1000"))["rentals"]
    assert {each["status"] for each in rentals} == {"confirmed"}
    assert 0 < sum(each["at_risk"] for each in rentals) < len(rentals) / 2
    assert audit(scheme.context).faults == []


def test_the_command_shows_a_difference_and_applies_it(
    servers, open_scheme, database_url, shared_redis
):
    open_scheme().commuters(0).book(6, "10:00", "10:16:40", destination=16, duration_s=None)
    stores = {"COFLEET_DATABASE_URL": database_url, "COFLEET_REDIS_URL": shared_redis.url}

    def run(*flags, **variables):
        result = CliRunner().invoke(command_line(), ["settings", *flags], env=stores | variables)
        assert result.exit_code == 0, result.exception
        return result.output

    assert "COFLEET_SPEED_KMH is 25 here, but 36.000001" in run(COFLEET_SPEED_KMH="25")
    applied = run("--apply", "--reset", "DETOUR", COFLEET_SPEED_KMH="25")
    assert "COFLEET_DETOUR was 1, and is now 1.3" in applied
    assert "At risk: 1. Displaced: 0." in applied
    assert run("--apply") == "The scheme has these settings already.\n"
    assert stored(servers)["speed_kmh"] == 25


def test_a_machine_whose_clock_is_fast_tells_the_schemes_time(
    servers, database_url, shared_redis, monkeypatch
):
    def by_postgres():
        with context.engine.connect() as connection:
            return connection.scalar(text("SELECT extract(epoch FROM clock_timestamp())::float8"))

    true_time = time.time
    monkeypatch.setattr(time, "time", lambda: true_time() + 300)
    settings = ServiceSettings(database_url=database_url, redis_url=shared_redis.url)
    with open_context(settings) as context:
        before = by_postgres()
        context.follow_scheme()
        assert int(before) <= context.clock() <= by_postgres() + 60
        assert context.clock.skew_s > 240
