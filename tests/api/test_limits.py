"""The limits on bodies, rates and requests in flight."""

import asyncio
import re
import socket
from concurrent.futures import ThreadPoolExecutor, as_completed

import pytest
from sqlalchemy import text

from app.api import bodies, connections
from app.service.errors import RefusedError
from app.service.households import imports
from tests.scheme import answer, faulty_fields, household, problem, request
from tests.serving import served


def test_a_large_body_is_refused_whether_or_not_it_declares_its_length(scheme):
    body = b" " * (2**20 + 1)
    for content in (body, iter([body])):
        problem(scheme.http.post("/v1/rentals", content=content), 413, "body_too_large")


@pytest.mark.parametrize("path", ["/v1/rentals", "/v1/admin/plans", "/v1/admin/households"])
@pytest.mark.parametrize("body", [b"[" * 100_000, b"{", b"\xff\xfe\xfd", b'{"\\ud800": NaN}', b"7"])
def test_a_body_that_is_no_usable_json_is_bad_input(scheme, path, body):
    problem(scheme.http.post(path, content=body), 422, "invalid_input")


def test_a_body_that_trickles_in_runs_out_of_time(monkeypatch):
    monkeypatch.setattr(bodies, "JSON_LIMIT", bodies.BodyLimit(size_mib=1, time_s=0.05))

    async def trickle():
        await asyncio.sleep(0.001)
        return {"type": "http.request", "body": b" " * 1000, "more_body": True}

    with pytest.raises(RefusedError) as refusal:
        asyncio.run(bodies.read_body(trickle, b""))
    assert refusal.value.code == "request_timeout"


def test_brackets_inside_text_are_no_nesting(scheme):
    assert scheme.key("renter", label='\\"' + "[" * 50)


def test_too_many_rows_are_refused(scheme, monkeypatch):
    monkeypatch.setattr(imports, "MAX_ROWS", 2)
    rows = [household(f"h{number}", 0) for number in range(3)]
    problem(scheme.http.post("/v1/admin/households", json=rows), 413, "body_too_large")
    batch = [request(0, "10:00", "11:00")] * 1001
    assert faulty_fields(scheme.http.post("/v1/rentals/batch", json=batch)) == ["body"]


def test_each_key_has_its_own_rate(open_scheme):
    scheme = open_scheme(rate_per_s=0.001, rate_burst=3)
    eager, other = scheme.key("renter"), scheme.key("renter")
    *allowed, refused = (scheme.http.get("/v1/me", headers=eager) for _ in range(4))
    assert [each.status_code for each in allowed] == [200] * 3
    problem(refused, 429, "rate_limited")
    assert int(refused.headers["Retry-After"]) > 0
    answer(scheme.http.get("/v1/me", headers=other))


def test_each_request_of_a_batch_counts_towards_the_rate(open_scheme):
    scheme = open_scheme(rate_per_s=0.001, rate_burst=3)
    renter, batch = scheme.key("renter"), [request(0, "10:00", "11:00")] * 4
    answer(scheme.http.post("/v1/rentals/batch", json=batch, headers=renter))
    problem(scheme.http.get("/v1/me", headers=renter), 429, "rate_limited")


def test_a_renter_has_a_limit_on_open_holds(open_scheme):
    scheme = open_scheme(max_open_holds=2).commuters(0)
    holding = {"hold": True, "headers": scheme.key("renter")}
    first, _ = (scheme.book(6, f"{hour}:00", f"{hour}:30", **holding) for hour in (10, 11))
    problem(scheme.try_to_book(6, "12:00", "12:30", **holding), 429, "too_many_holds")
    answer(scheme.act(first, "confirm"))
    scheme.book(6, "12:00", "12:30", **holding)


def test_only_so_many_plans_may_wait(scheme):
    for _ in range(20):
        scheme.request_plan()
    problem(scheme.http.post("/v1/admin/plans"), 429, "too_many_plans")


def test_overload_is_refused_at_once_and_the_rest_is_served(open_scheme):
    scheme = open_scheme(max_waiting=3).commuters(0)
    with ThreadPoolExecutor(8) as pool:
        with scheme.context.engine.begin() as blocker:
            blocker.execute(text("SELECT FROM scheme FOR UPDATE"))
            sent = [
                pool.submit(scheme.try_to_book, 6, "10:00", "16:00", duration_s=60)
                for _ in range(8)
            ]
            answered = as_completed(sent, timeout=30)
            for refused in (next(answered).result() for _ in range(5)):
                problem(refused, 503, "overloaded")
                assert refused.headers["Retry-After"] == "1"
            answer(scheme.http.get("/healthz"))
        assert sorted(each.result().status_code for each in sent) == [201] * 3 + [503] * 5


@pytest.mark.parametrize(
    ("sent", "statuses"),
    [
        ([], []),
        ([b"GET /healthz HTTP/1.1\r\nHost: a\r\nX-Endless: "], [b"408"]),
        ([b"GET /healthz HTTP/1.1\r\nHost: a\r\n\r\n", b"\r\n"], [b"200"]),
        ([b"GET /healthz HTTP/1.1\r\nHost: a\r\nX-Large: " + b"a" * 5000], [b"431"]),
    ],
)
def test_a_connection_whose_headers_never_end_is_closed(scheme, monkeypatch, sent, statuses):
    monkeypatch.setattr(connections, "HEAD_TIME_S", 1)
    monkeypatch.setattr(connections, "HEAD_BYTES", 4000)
    with served(scheme.context) as url:
        address = "127.0.0.1", int(url.rpartition(":")[2])
        with socket.create_connection(address, timeout=60) as client:
            received = b""
            for part in sent:
                client.sendall(part)
                while part.endswith(b"a\r\n\r\n") and not received.endswith(b"}"):
                    received += client.recv(4096)
            received += client.makefile("rb").read()
    assert re.findall(rb"HTTP/1.1 (\d+)", received) == statuses
