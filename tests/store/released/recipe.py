"""How the samples of the latest release were made: a busy scheme that uses every table.

It runs on that release's code, and is no part of the tests. For a new release, bring it up to date
with what is newly stored, set `RELEASE`, and run:

    ./test -n 0 tests/store/released/recipe.py
"""

import asyncio
import json
import tarfile
import threading
from contextlib import contextmanager
from pathlib import Path
from typing import get_args

from app.service.transaction.manager import TransactionManager
from app.store.backup import back_up
from fastapi.testclient import TestClient

from app.api.main import create_app
from app.audit.run import audit
from app.cli.main import command_line
from app.domain.rentals import RentalStatus
from app.embedded.servers import embedded_postgres
from app.service.context import open_context
from app.service.dispatch.watch import watch_fleet
from app.service.group_commit import sync_and_settle
from app.service.rentals.waiting_list import serve_waiting_list
from app.service.settings import ServiceSettings
from app.service.webhooks import delivery
from app.store import database, events, migrate, tables
from tests import scheme as road
from tests.compatibility.command_line import describe
from tests.embedded.owner import sql
from tests.scheme import Clock, Scheme, answer, at, household, km, request, trip
from tests.service.dispatch.vehicle import Car
from tests.service.webhooks.test_delivery import Receiver
from tests.store.test_released_data import PATHS, RETRIED, SETTINGS, ask

RELEASE = "0.2.0"
STORED = Path(__file__).parent
OFFERED = STORED.parents[1] / "compatibility" / "released" / RELEASE
DAY = "first_day=2030-04-10&last_day=2030-04-10"
TARIFF = {
    "currency": "EUR",
    "base_minor": 100,
    "per_hour_minor": 600,
    "per_km_minor": 20,
    "member_discount_percent": 25,
    "cancellation_notice_s": 7200,
    "cancellation_fee_percent": 50,
    "late_grace_s": 300,
    "late_per_hour_minor": 3000,
    "vehicle_day_cost_minor": 2000,
    "stand_in_per_hour_minor": 900,
    "cost_by_use_percent": 50,
}


def test_make_the_samples(shared_redis, tmp_path, monkeypatch):
    folder = tmp_path / "data"
    OFFERED.mkdir()
    with running(folder, shared_redis, "00:00") as scheme, monkeypatch.context() as patch:
        questions = fill(scheme)
        leave_work_unfinished(scheme, patch)
        rows = back_up(scheme.context.engine, STORED / f"{RELEASE}.zip")
        assert [name for name in tables.metadata.tables if not rows[name]] == []
    pack(folder)
    with running(folder, shared_redis, "05:00") as scheme:
        answers = {question: ask(scheme, question) for question in questions}
        assert audit(scheme.context).faults == []
        statuses = {each["status"] for each in answers["/v1/rentals"]["rentals"]}
        assert statuses == set(get_args(RentalStatus))
        write(OFFERED / "openapi.json", answer(scheme.http.get("/openapi.json")))
    write(STORED / f"{RELEASE}.json", answers)
    write(OFFERED / "answers.json", answers)
    write(OFFERED / "commands.json", describe(command_line()))
    write(OFFERED / "settings.json", ServiceSettings.model_json_schema())


@contextmanager
def running(folder, redis, clock):
    with embedded_postgres(folder) as url:
        with database.connected(url) as engine, engine.begin() as connection:
            migrate.upgrade(connection)
        stores = {"database_url": url, "redis_url": redis.url, "data_dir": folder}
        settings = ServiceSettings(
            **road.SETTINGS, **SETTINGS, **stores, webhook_networks="127.0.0.0/8"
        )
        admin = {"Authorization": f"Bearer {road.TOKEN}"}
        with (
            open_context(settings, Clock(clock)) as context,
            TestClient(create_app(context), headers=admin) as http,
        ):
            yield Scheme(context, http)


def write(path, document):
    path.write_text(json.dumps(document, indent=1) + "\n")


def pack(folder):
    def without_the_machine(member):
        member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
        return None if member.name.endswith("postmaster.opts") else member

    with tarfile.open(OFFERED / "data-folder.tar.xz", "w:xz", preset=9) as sample:
        sample.add(folder / "postgres", "postgres", filter=without_the_machine)


def post(scheme, path, status=201, headers=None, **body):
    return answer(scheme.http.post(path, json=body or None, headers=headers), status)


def withdraw(scheme, vehicle_id, start, end):
    post(scheme, f"/v1/admin/vehicles/{vehicle_id}/withdrawals", start=at(start), end=at(end))


def fill(scheme):
    """Live from midnight to 05:00, and return the questions whose answers are to be kept."""
    scheme.commuters(0, 1, 50, 51, 100, 150, 200)
    answer(scheme.http.put("/v1/admin/tariff", json=TARIFF))
    scheme.book(6, "10:00", "11:00", headers=RETRIED)
    keys = {
        "renter": scheme.key("renter", renter_id="rita", label="Rita\u2019s phone"),
        "member": scheme.key("household", household_id="hb"),
        "admin": scheme.key("admin"),
    }
    renter, member = keys["renter"], keys["member"]
    revoked = post(scheme, "/v1/admin/keys", role="renter")
    answer(scheme.http.delete(f"/v1/admin/keys/{revoked['id']}"), 204)

    plan_and_displace(scheme, renter)
    register(scheme)
    live_as_a_member(scheme, member)
    disturb(scheme, renter)
    wait(scheme, renter)
    car = Car(scheme, "f-1")
    rental = rent_and_drive(scheme, renter, car)
    webhooks = deliver(scheme)

    links = [{"household_id": "hb"}, {"renter_id": "rita"}, {"vehicle_id": "a-1"}]
    urls = [post(scheme, "/v1/calendar-links", **link)["url"] for link in links]
    calendars = [url[url.index("/calendars/") :] for url in urls]
    for path in calendars:
        ask(scheme, path)

    def asked_by(key, *paths):
        return [f"{path} {key['Authorization']}" for path in ("/v1/me", *paths)]

    own = ("trips", "itinerary", "places", "absences")
    return [
        *PATHS,
        *(f"/v1/admin/{name}" for name in ("vehicles", "clusters", "tariff", "positions")),
        *(f"/v1/admin/webhooks/{each['id']}/deliveries" for each in webhooks),
        *(f"/v1/admin/plans/{key}" for (key,) in plan_ids(scheme)),
        "/v1/admin/webhooks",
        "/v1/admin/attention",
        f"/v1/admin/statement?{DAY}",
        f"/v1/clusters/c/statement?{DAY}",
        "/v1/waiting-list",
        "/v1/calendar-links",
        *calendars,
        *asked_by(keys["admin"]),
        *asked_by(renter, "/v1/rentals", "/v1/events", f"/v1/rentals/{rental['id']}/arrival"),
        *asked_by(member, "/v1/rentals", "/v1/events", *(f"/v1/households/hb/{it}" for it in own)),
        *asked_by(car.key, "/v1/vehicles/f-1/tasks"),
    ]


def plan_ids(scheme):
    return sql(scheme.context.settings.database_url, "SELECT id FROM plans ORDER BY id")


def plan_and_displace(scheme, renter):
    scheme.book(206, "08:30", "12:30", headers=renter)
    scheme.load(
        [household("gone", 1, "b")],
        [
            trip("daily", "ha", 0, 1, "20:00", rrule="FREQ=DAILY"),
            trip("shopping", "ha", 0, 2, "19:00", essential=False, purpose="shopping"),
            trip("c-noon", "hc", 56, 55, "12:00"),
            trip("g-noon", "hg", 206, 205, "12:00"),
        ],
    )
    scheme.plan(dry_run=True)
    scheme.plan()
    answer(scheme.http.delete("/v1/admin/households/gone"), 204)


def register(scheme):
    post(scheme, "/v1/admin/vehicles/adopt", 200)
    van = {"vehicle_id": "van", "cluster_id": "b", "seats": 7, "features": "wheelchair"}
    sold = {"vehicle_id": "sold", "cluster_id": "b"}
    answer(scheme.http.post("/v1/admin/vehicles", json=[van | {"label": "ZH 4711"}, sold]))
    answer(scheme.http.delete("/v1/admin/vehicles/sold"))


def live_as_a_member(scheme, member):
    path = "/v1/households/hb"
    answer(scheme.http.put(f"{path}/places/Caf\u00e9", json=km(3), headers=member))
    window = {"earliest_departure": at("21:00"), "latest_arrival": at("21:30")}
    recurring = {"rrule": "FREQ=DAILY", "except_dates": ["2030-04-12"], "person_id": "ann"}
    wishes = {"preferred_departure": at("21:10"), "needs": ["wheelchair"]}
    post(scheme, f"{path}/trips", 201, member, destination=km(3), **window, **recurring, **wishes)
    post(scheme, f"{path}/absences", 201, member, start=at("44:00"), end=at("47:00"))
    post(scheme, f"{path}/reservations", 201, member, start=at("18:30"), duration_s=3600)
    scheme.book(7, "13:00", "13:30", headers=member)


def disturb(scheme, renter):
    """A stand-in for c-1. Nothing can take e-1's ride home, which is then at risk."""
    withdraw(scheme, "c-1", "11:00", "14:00")
    scheme.book(106, "15:00", "16:00", headers=renter)
    withdraw(scheme, "e-1", "14:00", "18:00")
    refused = {"Idempotency-Key": "refused before the backup"}
    answer(scheme.try_to_book(106, "15:00", "16:00", headers=refused), 409)


def wait(scheme, renter):
    def join(*place_and_time):
        return post(scheme, "/v1/waiting-list", 201, renter, **request(*place_and_time))

    scheme.book(100, "00:30", "01:30")
    join(100, "00:30", "01:30")
    join(106, "15:00", "16:00")
    cancelled = join(106, "16:00", "16:30")
    answer(scheme.http.delete(f"/v1/waiting-list/{cancelled['id']}"))
    freed = scheme.book(106, "10:00", "11:00")
    join(106, "10:00", "11:00")
    scheme.cancel(freed)
    serve_waiting_list(scheme.context)


def rent_and_drive(scheme, renter, car):
    """Give rentals every status and charge. Return the one that f-1 will be late for."""
    scheme.book(6, "14:00", "15:00", hold=True, headers=renter)
    scheme.cancel(scheme.book(0, "01:00", "01:30", headers=renter))
    returned = scheme.book(50, "01:00", "02:00", headers=renter)
    scheme.clock.set("01:00")
    answer(scheme.act(returned, "pickup"))
    scheme.clock.set("02:30")
    answer(scheme.act(returned, "return"))
    refund = {"amount_minor": -200, "reason": "It was not clean"}
    post(scheme, f"/v1/admin/rentals/{returned['id']}/adjustments", **refund)
    answer(scheme.http.put("/v1/admin/tariff", json=TARIFF | {"per_hour_minor": 700}))

    Car(scheme, "d-1").report("04:00", 51)
    late = scheme.book(150, "05:05", "06:00", headers=renter)
    car.report("04:59", 160)
    scheme.clock.set("05:00")
    post(scheme, "/v1/admin/vehicles/g-1/breakdowns")
    answer(scheme.act(scheme.book(0, "05:00", "06:00"), "pickup"))
    sync_and_settle(scheme.context)
    serve_waiting_list(scheme.context)
    watch_fleet(scheme.context)
    return late


def deliver(scheme):
    """One receiver takes the event, one fails, and one is gone."""
    receivers = [Receiver(status) for status in (204, 500, 410)]
    for receiver in receivers:
        threading.Thread(target=receiver.serve_forever, daemon=True).start()
    webhooks = [post(scheme, "/v1/admin/webhooks", url=each.url) for each in receivers]
    scheme.book(6, "12:00", "13:00", hold=True)
    for webhook in delivery._due_webhooks(scheme.context):
        asyncio.run(delivery._serve(scheme.context, webhook))
    for receiver in receivers:
        receiver.shutdown()
        receiver.server_close()
    return webhooks


def leave_work_unfinished(scheme, patch):
    """Leave what a crash would: events in the outbox, a plan not applied, and an old lease."""
    patch.setattr(events, "_NUMBERED_AT_ONCE", 1)
    patch.setattr(TransactionManager, "release_queued_events", lambda _: None)
    scheme.load(trips=[trip("waiting", "ha", 1, 0, "22:00"), trip("late", "hd", 51, 52, "23:00")])
    scheme.request_plan(clusters=["a"])
    scheme.work(until="land")
    lease = "INSERT INTO vehicle_leases VALUES ('a-1', 'crashed', 0) RETURNING 1"
    sql(scheme.context.settings.database_url, lease)
