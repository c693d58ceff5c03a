"""Data that a release stored opens whole today.

`released/` has a backup by each release that changed what is stored, with what its API answered.
Those files are never edited. `released/recipe.py` makes them.
"""

import json
import re
import uuid
from pathlib import Path

import pytest
from sqlalchemy import make_url

from app.audit.run import audit
from app.store.backups import archive
from app.store.backups.backup import back_up, restore_from
from app.store.postgres import database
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
    """Fill a scheme with the usual kinds of stored data."""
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
    scheme.work(until="apply")
    answers = {path: answer(scheme.http.get(path)) for path in PATHS}
    Path(f"{stem}.json").write_text(json.dumps(answers, indent=1) + "\n")
    back_up(scheme.context.engine, Path(f"{stem}.zip"))


def ask(scheme, question):
    """Get a path, which a space and an Authorization header may follow.

    Of a calendar, return each event's times, summary and sequence number.
    """
    path, _, key = question.partition(" ")
    response = scheme.http.get(path, headers={"Authorization": key} if key else None)
    if not path.endswith(".ics"):
        return answer(response)
    assert response.status_code == 200, response.text
    return re.findall(r"^(?:DTSTART|DTEND|SUMMARY|SEQUENCE).*(?=\r)", response.text, re.MULTILINE)


def differences(now, then, where):
    """Yield each place where an answer has changed. Objects may have gained members since."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key in then:
            yield from differences(now.get(key, "missing"), then[key], f"{where}.{key}")
    elif isinstance(then, list) and isinstance(now, list) and len(now) == len(then):
        for index, pair in enumerate(zip(now, then, strict=True)):
            yield from differences(*pair, f"{where}[{index}]")
    elif now != then:
        yield f"{where} was {then}, and is {now}"


def assert_whole_and_working(scheme, answers_file):
    """Check a release's answers, a retried booking, and the plan job that was left unfinished."""
    answers = json.loads(answers_file.read_text())
    changed = [differences(ask(scheme, it), then, it) for it, then in answers.items()]
    assert [each for found in changed for each in found] == []
    retried = scheme.book(6, "10:00", "11:00", headers=RETRIED)
    assert list(differences(retried, answers[PATHS[0]]["rentals"][0], "retried")) == []
    scheme.work()
    assert scheme.served_by()["waiting"] == "a-1"
    assert audit(scheme.context).faults == []


@pytest.mark.parametrize("release", [*sorted(it.stem for it in RELEASED.glob("*.zip")), "today"])
def test_stored_data_opens_whole_and_goes_on_working(
    release, open_scheme, shared_postgres, tmp_path
):
    stem = RELEASED / release
    if release == "today":
        stem = tmp_path / release
        store_some_of_everything(open_scheme(**SETTINGS), stem)
    name = f"restored_{uuid.uuid4().hex}"
    sql(shared_postgres.url, f"CREATE DATABASE {name}")
    url = make_url(shared_postgres.url).set(database=name).render_as_string()
    engine = database.connect(url)
    with archive.reading(Path(f"{stem}.zip")) as reader:
        restore_from(engine, reader)
    engine.dispose()

    assert_whole_and_working(open_scheme(database_url=url, **SETTINGS), Path(f"{stem}.json"))
