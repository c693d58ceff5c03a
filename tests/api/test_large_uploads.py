"""A large upload is loaded by a process of its own, and keeps nobody waiting."""

import gzip
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from sqlalchemy import text

from app.api import uploads
from tests.scheme import answer, faulty_fields, household, problem, trip
from tests.service.households.own import try_to_add


def until(condition):
    """Wait for a condition, and return its value."""
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value


def loaders():
    """Return this process's children that load uploads."""
    children = psutil.Process().children()
    return [
        it
        for it in children
        if "app.api.upload_process" in (it.as_dict(["cmdline"])["cmdline"] or ())
    ]


@pytest.fixture
def large(scheme, monkeypatch):
    """A scheme with one vehicle, for which every upload counts as large."""
    scheme.commuters(0)
    monkeypatch.setattr(uploads, "LARGE_BYTES", 0)
    return scheme


def test_others_go_on_while_an_uploads_process_is_frozen(large):
    with ThreadPoolExecutor() as pool:
        sent = pool.submit(large.http.post, "/v1/admin/households", json=[household("new", 1)])
        (loader,) = until(loaders)
        os.kill(loader.pid, signal.SIGSTOP)
        try:
            large.book(6, "10:00", "11:00")
            answer(try_to_add(large, 6, 7, "12:00"), 201)
        finally:
            os.kill(loader.pid, signal.SIGCONT)
        assert answer(sent.result(120))["changed"] == 1
    assert large.events("households.")[-1]["data"] == {"household_ids": ["new"]}
    assert loaders() == []


def test_bad_rows_are_named_as_in_a_small_upload(large):
    rows = [trip("t", "nobody", 0, 1, "09:00")]
    assert faulty_fields(large.http.post("/v1/admin/trips", json=rows)) == ["household_id"]


def test_an_upload_whose_process_dies_is_answered(large):
    with ThreadPoolExecutor() as pool:
        sent = pool.submit(large.http.post, "/v1/admin/households", json=[household("new", 1)])
        until(loaders)[0].kill()
        assert "in parts" in problem(sent.result(60), 500, "internal_error")["detail"]


def test_a_household_adds_a_trip_while_an_uploads_rows_are_being_written(scheme):
    scheme.commuters(0, 20)
    waiting = text(
        "SELECT count(*) FROM pg_locks WHERE pg_backend_pid() = ANY(pg_blocking_pids(pid))"
    )
    with ThreadPoolExecutor() as pool:
        with scheme.context.engine.begin() as blocker:
            blocker.execute(text("SELECT FROM trips WHERE id = 'b-out' FOR UPDATE"))
            sent = pool.submit(scheme.load, trips=[trip("b-out", "hb", 20, 26, "07:00")])
            until(lambda: blocker.scalar(waiting))
            held = "SELECT count(*) FROM pg_locks JOIN pg_database ON database = oid"
            ours = "WHERE locktype = 'advisory' AND datname = current_database()"
            assert blocker.scalar(text(f"{held} {ours}")) == 0
            answer(try_to_add(scheme, 6, 7, "12:00"), 201)
        sent.result(60)
    clusters = answer(scheme.http.get("/v1/admin/clusters"))["clusters"]
    assert [each["stale"] for each in clusters] == [False, True]


def test_a_small_file_that_unpacks_to_much_is_not_read_by_the_api_process(scheme, monkeypatch):
    monkeypatch.setattr(uploads, "_load", None)
    content, key = gzip.compress(b"," * 20_000_000), {"Idempotency-Key": "once"}
    refused = scheme.http.post("/v1/admin/households", content=content, headers=key)
    assert "1,000,000 characters" in problem(refused, 413, "body_too_large")["detail"]
