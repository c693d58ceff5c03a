"""Whatever happens to Redis, bookings stay right and it is rebuilt."""

import time
from dataclasses import replace

import pytest
from redis import Redis

from app.embedded.servers import redis_server
from app.repositories.store import VehiclesAt
from app.repositories.vehicles import Vehicles
from app.service import health
from app.service.group_commit import sync_and_settle
from app.store.postgres.store import PostgresStore
from app.store.redis.copy import RedisCopy
from app.store.redis.vehicles import RedisVehicles
from tests.scheme import answer, at, problem
from tests.servers.processes import frozen
from tests.serving import eventually


@pytest.fixture
def own_redis(tmp_path):
    """A Redis server that no other test uses."""
    with redis_server(tmp_path) as server:
        yield server


def live_and_stored(scheme):
    """Return the scheme's vehicles in Redis, and a snapshot of those in Postgres."""
    with scheme.context.reading() as snapshot:
        stored = snapshot.scheme
        truth = VehiclesAt(stored.head, snapshot.vehicles.load())
    return RedisVehicles(scheme.context.redis, stored.id), truth


def assert_redis_shows_postgres(scheme):
    """Check that Redis holds what Postgres does."""
    live, truth = live_and_stored(scheme)
    shown = live.everything()
    assert (shown.head, sorted(shown.vehicles)) == truth


def only_key(redis, ending):
    """Return the one matching key in Redis."""
    (key,) = redis.keys(f"*:{ending}")
    return key


MISHAPS = {
    "flushed": lambda redis: redis.flushall(),
    "scripts lost": lambda redis: redis.script_flush(),
    "hash lost": lambda redis: redis.delete(only_key(redis, "vehicles")),
    "stream lost": lambda redis: redis.delete(only_key(redis, "changes")),
    "stream trimmed": lambda redis: redis.xtrim(only_key(redis, "changes"), 0, approximate=False),
    "stream ahead": lambda redis: redis.xadd(only_key(redis, "changes"), {"a": "b"}),
    "vehicle lost": lambda redis: redis.hdel(only_key(redis, "vehicles"), "v:b-1"),
    "another history": lambda redis: redis.hset(only_key(redis, "vehicles"), "head", "99:other"),
    "wrong type": lambda redis: redis.set(only_key(redis, "vehicles"), "text"),
}


@pytest.mark.parametrize("mishap", MISHAPS)
def test_redis_is_mended_with_no_operator(open_scheme, own_redis, mishap):
    one, other = (open_scheme(redis_url=own_redis.url) for _ in range(2))
    rental = one.commuters(0, 100).book(6, "10:00", "11:00")
    MISHAPS[mishap](Redis.from_url(own_redis.url))
    problem(other.try_to_book(6, "10:00", "11:00"), 409, "no_vehicle")
    other.cancel(rental)
    one.book(6, "10:00", "11:00")
    sync_and_settle(one.context)
    assert_redis_shows_postgres(one)
    assert answer(one.http.get("/readyz"))["redis"] == "ok"


def test_booking_goes_on_while_redis_is_down_and_readyz_says_so(open_scheme, own_redis):
    scheme = open_scheme(redis_url=own_redis.url).commuters(0)
    own_redis.kill()
    assert answer(scheme.http.get("/readyz"))["redis"] == "down"
    scheme.book(6, "10:00", "11:00")
    answer(scheme.http.get("/healthz"))


def test_bookings_wait_for_a_frozen_redis_only_once(open_scheme, own_redis, caplog):
    scheme = open_scheme(redis_url=own_redis.url).commuters(0)
    with frozen(own_redis):
        for hour in range(9, 16):
            scheme.book(6, f"{hour}:00", f"{hour}:30")
            time.sleep(0.2)
    on_commit_thread = [each for each in caplog.records if each.threadName.startswith("commits")]
    assert len(on_commit_thread) <= 1
    eventually(lambda: answer(scheme.http.get("/readyz"))["redis"] == "ok")


def test_no_booking_waits_for_redis_to_be_rebuilt(open_scheme, own_redis, caplog):
    scheme = open_scheme(redis_url=own_redis.url).commuters(0)
    caplog.set_level("INFO")
    Redis.from_url(own_redis.url).flushall()
    scheme.book(6, "10:00", "11:00")
    sync_and_settle(scheme.context)
    threads = [each.threadName for each in caplog.records if each.message.startswith("rebuilt")]
    assert threads
    assert not any(each.startswith("commits") for each in threads)


def test_the_health_check_tells_of_an_empty_redis(scheme, own_redis):
    context = scheme.commuters(0).context
    empty = PostgresStore(context.engine, RedisCopy(Redis.from_url(own_redis.url)))
    unsynced = replace(context, store=empty)
    assert health.check(unsynced) == health.Health("ok", "rebuilding")


def test_nothing_is_booked_on_a_withdrawn_vehicle_while_redis_is_stale(open_scheme, own_redis):
    stale = open_scheme(redis_url=own_redis.url).commuters(0)
    own_redis.save_snapshot()
    elsewhere = open_scheme()
    withdrawal = {"start": at("09:00"), "end": at("12:00")}
    answer(elsewhere.http.post("/v1/admin/vehicles/a-1/withdrawals", json=withdrawal), 201)
    own_redis.kill()
    own_redis.start()
    for process in (stale, open_scheme(redis_url=own_redis.url)):
        problem(process.try_to_book(6, "10:00", "11:00"), 409, "no_vehicle")


def test_a_process_follows_anothers_changes_through_redis(open_scheme, monkeypatch):
    writer, follower = open_scheme().commuters(0), open_scheme()
    sync_and_settle(follower.context)
    monkeypatch.setattr(Vehicles, "load", None)
    writer.book(6, "10:00", "11:00")
    problem(follower.try_to_book(6, "10:00", "11:00"), 409, "no_vehicle")


def test_64_bit_numbers_pass_through_lua_unchanged(scheme, own_redis):
    _, stored = live_and_stored(scheme.commuters(0))
    head, (vehicle,) = stored.head, stored.vehicles
    before, after = (head._replace(revision=2**63 - gap) for gap in (3, 2))
    state = vehicle.state._replace(id=str(2**63 - 1), since=1_902_009_600_000_001)
    changed = vehicle._replace(state=state, version=after.revision)
    live = RedisVehicles(Redis.from_url(own_redis.url), "scheme")
    live.rebuild(before, [])
    assert live.publish(before, after, [changed])
    assert live.changes_since(before, {}) == (after, [changed])


def test_a_changed_vehicle_shares_its_rides_with_the_known_one_only_if_they_are_the_same(
    scheme, own_redis
):
    _, (before, (known,)) = live_and_stored(scheme.commuters(0))
    live, after = RedisVehicles(Redis.from_url(own_redis.url), "s"), before._replace(revision=99)
    live.rebuild(before, [])
    live.publish(before, after, [known])
    fewer = known._replace(fixed=known.fixed[1:])
    (same,), (other,) = (live.changes_since(before, {it.id: it})[1] for it in (known, fewer))
    assert same == other == known
    assert same.fixed is known.fixed
