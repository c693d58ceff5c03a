"""The feed as server-sent events, over a real socket."""

import json
import time
from contextlib import ExitStack

import httpx
import pytest
from httpx_sse import connect_sse
from sse_starlette import EventSourceResponse

from app.api import event_stream
from tests.scheme import TOKEN, answer, faulty_fields, problem, request
from tests.serving import served

ADMIN = {"Authorization": f"Bearer {TOKEN}"}


@pytest.fixture
def listen(scheme):
    """Opens a stream, and gives an iterator over its messages."""
    with ExitStack() as stack:
        url = stack.enter_context(served(scheme.commuters(0).context))
        http = stack.enter_context(httpx.Client(base_url=url, timeout=60, trust_env=False))

        def open_one(headers, status=200, **query):
            opening = http.stream("GET", "/v1/events/stream", headers=headers, params=query)
            response = stack.enter_context(opening)
            assert response.status_code == status
            assert status != 200 or response.headers["content-type"].startswith("text/event-stream")
            return _messages(response)

        yield open_one


def _messages(response):
    fields = {}
    for line in response.iter_lines():
        if line and not line.startswith(":"):
            name, _, value = line.partition(": ")
            fields[name] = value
        elif not line and fields:
            yield fields
            fields = {}


def next_event(messages):
    message = next(messages)
    event = json.loads(message["data"])
    assert event["id"] == message["id"]
    return event


def test_a_stream_gives_the_feed_then_the_news_and_resumes(scheme, listen, monkeypatch):
    monkeypatch.setattr(event_stream, "PAGE_SIZE", 2)
    past, messages = scheme.events(), listen(ADMIN)
    assert [next_event(messages) for _ in past] == past
    rental = scheme.book(6, "10:00", "11:00")
    booked = next_event(messages)
    assert booked["data"]["rental_id"] == rental["id"]
    scheme.cancel(rental)
    resumed = listen(ADMIN | {"Last-Event-ID": booked["id"]}, after="latest")
    assert next_event(resumed) == next_event(messages) == scheme.events()[-1]


def test_each_key_sees_only_its_own_until_it_is_revoked(scheme, listen):
    ann, home = scheme.key("renter", renter_id="ann"), scheme.key("household", household_id="ha")
    of_ann, of_home = listen(ann, after="latest"), listen(home, after="latest")
    scheme.book(6, "09:00", "09:30")
    by_home = scheme.book(6, "10:00", "11:00", headers=home)
    by_ann = scheme.book(6, "12:00", "13:00", headers=ann)
    assert next_event(of_ann)["data"]["rental_id"] == by_ann["id"]
    assert next_event(of_home)["data"]["rental_id"] == by_home["id"]

    (key,) = (it for it in answer(scheme.http.get("/v1/admin/keys"))["keys"] if it["renter_id"])
    answer(scheme.http.delete(f"/v1/admin/keys/{key['id']}"), 204)
    scheme.cancel(by_ann)
    assert list(of_ann) == []


def test_a_key_may_not_hold_too_many_streams(scheme, listen, monkeypatch):
    monkeypatch.setattr(event_stream, "MAX_STREAMS_EACH", 1)
    ann = scheme.key("renter", renter_id="ann")
    scheme.book(6, "10:00", "11:00", headers=ann)
    first = listen(ann)
    next(first)
    listen(ann, status=429)
    listen(scheme.key("renter", renter_id="bob"))


def test_a_bad_cursor_or_no_key_is_refused_before_the_stream_begins(scheme):
    path = "/v1/events/stream"
    assert faulty_fields(scheme.http.get(path, headers={"Last-Event-ID": "999"})) == ["after"]
    assert faulty_fields(scheme.http.get(path, headers={"Last-Event-ID": "x"})) == ["Last-Event-ID"]
    problem(scheme.http.get(path, headers={"Authorization": ""}), 401, "unauthorized")


def test_httpx_sse_gets_nothing_but_events_even_with_pings_between(scheme, monkeypatch):
    monkeypatch.setattr(EventSourceResponse, "DEFAULT_PING_INTERVAL", 0.02)
    with (
        served(scheme.commuters(0).context) as url,
        httpx.Client(base_url=url, headers=ADMIN, timeout=60, trust_env=False) as http,
        connect_sse(http, "GET", "/v1/events/stream?after=latest") as source,
    ):
        messages = source.iter_sse()
        for hour in (10, 12):
            time.sleep(0.1)
            scheme.book(6, f"{hour}:00", f"{hour}:30")
            assert next(messages).json() == scheme.events()[-1]


def test_a_stream_that_is_overtaken_by_a_burst_misses_nothing(scheme, listen, monkeypatch):
    monkeypatch.setattr(event_stream, "_MOST_NEWS", 2)
    messages, known = listen(ADMIN, after="latest"), len(scheme.events())
    for hours in ([9], [10, 11, 12, 13], [14]):
        batch = [request(6, f"{hour}:00", f"{hour}:30") for hour in hours]
        answer(scheme.http.post("/v1/rentals/batch", json=batch))
        new = scheme.events()[known:]
        known += len(hours)
        assert [next_event(messages) for _ in hours] == new
