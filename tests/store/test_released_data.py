"""Data that a release stored opens whole today.

`released/` has a backup by each release that changed what is stored, with what its API answered.
Those files are never edited. After a change to what is stored, add a pair:

    COFLEET_TEST_KEEP_AS=0.2.0 ./test tests/store/test_released_data.py
"""

import json
import os
import uuid
from pathlib import Path

import pytest
from sqlalchemy import make_url

from app.audit.run import audit
from app.store import archive, database
from app.store.backup import back_up, restore_from
from tests.embedded.owner import sql
from tests.scheme import answer, at, trip

RELEASED = Path(__file__).with_name("released")
SETTINGS = {"timezone": "UTC", "horizon_days": 1}
PATHS = (
    "/v1/rentals",
    "/v1/events",
    "/v1/admin/schedule",
    "/v1/admin/households",
    "/v1/admin/trips",
    "/v1/admin/keys",
    "/v1/clusters/a/statement?first_day=2030-04-10&last_day=2030-04-10",
)
RETRIED = {"Idempotency-Key": "sent before the backup"}


def store_some_of_everything(scheme, stem):
    """Fill a scheme with every kind of stored data."""
    scheme.commuters(0, 1).load(trips=[trip("daily", "ha", 0, 1, "20:00", rrule="FREQ=DAILY")])
    answer(scheme.http.put("/v1/admin/tariff", json={"currency": "EUR", "per_hour_minor": 600}))
    scheme.plan()
    scheme.key("renter")
    scheme.book(6, "10:00", "11:00", headers=RETRIED)
    scheme.book(6, "12:00", "13:00", hold=True)
    scheme.cancel(scheme.book(6, "14:00", "15:00"))
    answer(scheme.act(scheme.book(0, "05:00", "06:00"), "pickup"))
    period = {"start": at("16:00"), "end": at("18:00")}
    answer(scheme.http.post("/v1/admin/vehicles/b-1/withdrawals", json=period), 201)
    scheme.load(trips=[trip("waiting", "ha", 1, 0, "22:00")])
    scheme.request_plan()
    scheme.work(until="land")
    answers = {path: answer(scheme.http.get(path)) for path in PATHS}
    Path(f"{stem}.json").write_text(json.dumps(answers, indent=1) + "\n")
    back_up(scheme.context.engine, Path(f"{stem}.zip"))


def holds(now, then):
    """Objects may have gained members since."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], then[key]) for key in then)
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.mark.parametrize("release", [*sorted(it.stem for it in RELEASED.glob("*.zip")), "today"])
def test_stored_data_opens_whole_and_goes_on_working(
    release, open_scheme, shared_postgres, tmp_path
):
    stem = RELEASED / release
    if release == "today":
        name = os.environ.get("COFLEET_TEST_KEEP_AS")
        stem = RELEASED / name if name else tmp_path / release
        store_some_of_everything(open_scheme(**SETTINGS), stem)
    name = f"restored_{uuid.uuid4().hex}"
    sql(shared_postgres.url, f"CREATE DATABASE {name}")
    url = make_url(shared_postgres.url).set(database=name).render_as_string()
    engine = database.connect(url)
    with archive.reading(Path(f"{stem}.zip")) as reader:
        restore_from(engine, reader)
    engine.dispose()

    scheme = open_scheme(database_url=url, **SETTINGS)
    answers = json.loads(Path(f"{stem}.json").read_text())
    for path, then in answers.items():
        assert holds(answer(scheme.http.get(path)), then), path
    assert holds(scheme.book(6, "10:00", "11:00", headers=RETRIED), answers[PATHS[0]]["rentals"][0])
    scheme.work()
    assert scheme.served_by()["waiting"] == "a-1"
    assert audit(scheme.context).faults == []
