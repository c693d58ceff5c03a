"""Deliveries, by the worker's real loop, to receivers that each test starts on the loopback."""

import json
import ssl
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from standardwebhooks import Webhook

from app.outgoing import posting as outgoing
from app.service.jobs import do_jobs
from app.service.webhooks import backoff, delivery
from app.worker.main import running
from app.worker.steps import steps_of
from tests.scheme import answer, faulty_fields, problem
from tests.serving import eventually

pytestmark = pytest.mark.postgres


class Receiver(ThreadingHTTPServer):
    # A round opens 16 connections at once, and the default of 5 would drop some on a busy machine.
    request_queue_size = 128

    def __init__(self, status=204, location=None, retry_after=None, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.retry_after = retry_after
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.status, self.location, self.received = status, location, []
        self.may_answer = threading.Event()
        self.may_answer.set()
        self.url = f"http://127.0.0.1:{self.server_port}/hook?app=1"


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        self.server.received.append((self.path, dict(self.headers), body))
        self.server.may_answer.wait(60)
        self.send_response(self.server.status)
        if self.server.location:
            self.send_header("Location", self.server.location)
        if self.server.retry_after:
            self.send_header("Retry-After", self.server.retry_after)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def receiver():
    with ExitStack() as stack:

        def start(**behaviour):
            server = stack.enter_context(Receiver(**behaviour))
            threading.Thread(target=server.serve_forever, args=[0.02]).start()
            stack.callback(server.shutdown)
            stack.callback(server.may_answer.set)
            return server

        yield start


@pytest.fixture
def delivering(open_scheme):
    with ExitStack() as stack:

        def start(scheme):
            context = replace(scheme.context, stopping=threading.Event())
            senders = stack.enter_context(ThreadPoolExecutor())
            steps = [it for it in steps_of(context, 0, senders.submit) if "deliver" in it.name]
            stack.enter_context(running(context, [replace(it, every_s=0.02) for it in steps]))
            return scheme

        yield start


@pytest.fixture
def scheme(open_scheme):
    return open_scheme(webhook_networks="127.0.0.0/8").commuters(0)


def add(scheme, url):
    return answer(scheme.http.post("/v1/admin/webhooks", json={"url": url}), 201)


def log_of(scheme, webhook, **query):
    path = f"/v1/admin/webhooks/{webhook['id']}/deliveries"
    return answer(scheme.http.get(path, params=query))["deliveries"]


def after_tries(scheme, webhook, count):
    def tried():
        return [each for each in log_of(scheme, webhook) if len(each["attempts"]) == count]

    return eventually(tried)[0]


def redeliver(scheme, webhook, event_id):
    return scheme.http.post(f"/v1/admin/webhooks/{webhook['id']}/deliveries/{event_id}/redeliver")


def test_two_workers_deliver_each_new_event_once_and_signed(scheme, receiver, delivering):
    server = receiver()
    webhook = add(delivering(delivering(scheme)), server.url.replace("127.0.0.1", "localhost"))
    for hour in range(10, 15):
        scheme.cancel(scheme.book(6, f"{hour}:00", f"{hour}:30"))
    eventually(lambda: len(log_of(scheme, webhook, status="delivered")) == 10)
    got = [Webhook(webhook["secret"]).verify(body, headers) for _, headers, body in server.received]
    assert sorted(got, key=lambda each: int(each["id"])) == scheme.events("rental.")
    targets = {(path, headers["host"]) for path, headers, _ in server.received}
    assert targets == {("/hook?app=1", f"localhost:{server.server_port}")}
    assert "secret" not in answer(scheme.http.get("/v1/admin/webhooks"))["webhooks"][0]


def test_a_failure_is_retried_later_and_later_then_given_up(scheme, receiver, delivering):
    server = receiver(status=500)
    webhook = add(delivering(scheme), server.url)
    scheme.book(6, "10:00", "11:00")
    for tries, wait_s in enumerate(backoff.RETRY_AFTER_S, start=1):
        pending = after_tries(scheme, webhook, tries)
        assert (pending["status"], len(server.received)) == ("pending", tries)
        with scheme.context.reading() as snapshot:
            assert not snapshot.webhooks.ids_with_due(scheme.clock() + int(0.8 * wait_s) - 1)
        scheme.clock.now += wait_s
    failed = after_tries(scheme, webhook, len(backoff.RETRY_AFTER_S) + 1)
    assert (failed["status"], failed["attempts"][0]["http_status"]) == ("failed", 500)
    assert answer(scheme.http.get("/v1/admin/webhooks"))["webhooks"][0]["failed"] == 1
    assert answer(scheme.http.get("/v1/admin/webhooks"))["webhooks"][0]["disabled"]

    server.status = 200
    answer(redeliver(scheme, webhook, failed["event_id"]), 202)
    eventually(lambda: log_of(scheme, webhook, status="delivered"))
    assert len({headers["webhook-id"] for _, headers, _ in server.received}) == 1
    problem(redeliver(scheme, webhook, 10**6), 404, "not_found")


def test_an_event_with_a_lost_ones_id_has_another_message_id(scheme, receiver, delivering):
    server = receiver()
    webhook = add(delivering(scheme), server.url)
    scheme.book(6, "10:00", "11:00")
    event_id = after_tries(scheme, webhook, 1)["event_id"]
    # As after a restore, the id now stands for something that happened later.
    later = [{"id": int(event_id), "at": scheme.clock() + 60}]
    scheme.context.transactions.write(lambda uow: uow.writes.update("events", later), fleet=False)
    answer(redeliver(scheme, webhook, event_id), 202)
    after_tries(scheme, webhook, 2)
    assert len({headers["webhook-id"] for _, headers, _ in server.received}) == 2


def test_a_receiver_that_hangs_delays_no_other(scheme, receiver, delivering):
    slow, quick = receiver(), receiver()
    slow.may_answer.clear()
    stuck = add(delivering(scheme), slow.url)
    scheme.book(6, "10:00", "11:00")
    eventually(lambda: slow.received)
    add(scheme, quick.url)
    scheme.book(6, "12:00", "13:00")
    eventually(lambda: quick.received)
    assert [each["attempts"] for each in log_of(scheme, stuck)] == [[], []]
    slow.may_answer.set()


def test_what_a_dead_worker_had_taken_is_delivered_by_another(scheme, receiver, delivering):
    server = receiver()
    add(scheme, server.url)
    scheme.book(6, "10:00", "11:00")
    delivery.queue_deliveries(scheme.context)
    do_jobs(scheme.context, delivery.DELIVERY, delivery.deliver, start=lambda _: None)
    delivering(scheme).clock.now += 30
    (_, _, body), *_ = eventually(lambda: server.received)
    assert json.loads(body)["type"] == "rental.confirmed"


def test_a_redirect_is_not_followed_and_410_disables(scheme, receiver, delivering):
    elsewhere = receiver()
    moved = add(delivering(scheme), receiver(status=307, location=elsewhere.url).url)
    gone = add(scheme, receiver(status=410).url)
    scheme.book(6, "10:00", "11:00")
    assert after_tries(scheme, moved, 1)["attempts"][0]["http_status"] == 307
    after_tries(scheme, gone, 1)
    listed = answer(scheme.http.get("/v1/admin/webhooks"))["webhooks"]
    assert {it["id"]: it["disabled"] for it in listed} == {moved["id"]: False, gone["id"]: True}
    assert elsewhere.received == []
    answer(scheme.http.delete(f"/v1/admin/webhooks/{gone['id']}"), 204)
    problem(scheme.http.get(f"/v1/admin/webhooks/{gone['id']}/deliveries"), 404, "not_found")


def test_the_loopback_is_refused_unless_allowed_even_by_name(open_scheme, receiver, delivering):
    scheme, server = delivering(open_scheme().commuters(0)), receiver()
    for url in (server.url, server.url.replace("http", "ftp"), "hook", "http://"):
        assert faulty_fields(scheme.http.post("/v1/admin/webhooks", json={"url": url})) == ["url"]
    webhook = add(scheme, server.url.replace("127.0.0.1", "localhost"))
    scheme.book(6, "10:00", "11:00")
    assert "COFLEET_WEBHOOK_NETWORKS" in after_tries(scheme, webhook, 1)["attempts"][0]["error"]
    assert server.received == []


def one_round(scheme):
    delivery.queue_deliveries(scheme.context)
    do_jobs(scheme.context, delivery.DELIVERY, delivery.deliver)
    return answer(scheme.http.get("/v1/admin/webhooks"))["webhooks"][0]


@pytest.mark.parametrize("is_date", [False, True])
def test_a_receiver_is_sent_nothing_until_its_retry_after(scheme, receiver, is_date):
    asked = formatdate(time.time() + 3600, usegmt=True) if is_date else "3600"
    server = receiver(status=429, retry_after=asked)
    add(scheme, server.url)
    rental = scheme.book(6, "10:00", "11:00")
    one_round(scheme)
    scheme.cancel(rental)
    server.status = 204
    scheme.clock.set("05:50")
    assert (one_round(scheme)["pending"], len(server.received)) == (2, 1)
    scheme.clock.set("06:00")
    one_round(scheme)
    assert (one_round(scheme)["pending"], len(server.received)) == (0, 3)


def test_a_dead_receiver_is_seldom_tried_then_disabled_and_loses_nothing(scheme, receiver):
    server = receiver(status=500)
    webhook = add(scheme, server.url)
    for minute in range(30):
        scheme.book(6, f"10:{minute * 5}", f"10:{minute * 5 + 1}")
        scheme.clock.now += 1
        state = one_round(scheme)
    assert 3 <= len(server.received) <= 6
    assert (state["pending"], state["disabled"]) == (30, False)
    scheme.clock.now += backoff.DISABLED_AFTER_S
    assert one_round(scheme)["disabled"]

    server.status, server.received = 204, []
    answer(scheme.http.patch(f"/v1/admin/webhooks/{webhook['id']}", json={"disabled": False}))
    scheme.clock.now += backoff.RETRY_AFTER_S[-1]
    assert (one_round(scheme)["pending"], len(server.received)) == (0, 30)


@pytest.mark.both_stores
def test_types_are_chosen_and_an_old_secret_signs_for_a_day(scheme, receiver):
    server = receiver()
    chosen = {"url": server.url, "event_types": ["rental.cancelled"]}
    old = answer(scheme.http.post("/v1/admin/webhooks", json=chosen), 201)
    path = f"/v1/admin/webhooks/{old['id']}"
    assert faulty_fields(scheme.http.patch(path, json={"event_types": ["x"]})) == ["event_types"]
    new = answer(scheme.http.post(f"{path}/secret"))
    scheme.cancel(scheme.book(6, "10:00", "11:00"))
    one_round(scheme)
    ((_, headers, body),) = server.received
    for each in (old, new):
        assert Webhook(each["secret"]).verify(body, headers)["type"] == "rental.cancelled"

    scheme.clock.set("29:00")
    assert answer(scheme.http.patch(path, json={"event_types": None}))["event_types"] is None
    scheme.book(6, "34:00", "35:00")
    one_round(scheme)
    _, headers, body = server.received[-1]
    assert Webhook(new["secret"]).verify(body, headers)["type"] == "rental.confirmed"
    assert " " not in headers["webhook-signature"]


@pytest.mark.parametrize(
    ("host", "is_trusted", "status"),
    [("localhost", True, 204), ("localhost", False, None), ("127.0.0.1", True, None)],
)
def test_a_receiver_behind_tls_needs_a_trusted_certificate_for_its_name(
    scheme, receiver, tmp_path, monkeypatch, host, is_trusted, status
):
    command = "openssl req -x509 -newkey ed25519 -nodes -keyout key -out cert -subj /CN=test"
    names = "-addext", "subjectAltName=DNS:localhost"
    subprocess.run([*command.split(), *names], cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "cert", tmp_path / "key")
    if is_trusted:
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert"))
    monkeypatch.setattr(outgoing, "_tls_context", outgoing._tls_context.__wrapped__)
    webhook = add(scheme, f"https://{host}:{receiver(tls=tls).server_port}/hook")
    scheme.book(6, "10:00", "11:00")
    one_round(scheme)
    (attempt,) = log_of(scheme, webhook)[0]["attempts"]
    assert attempt["http_status"] == status
    assert status or "CERTIFICATE_VERIFY_FAILED" in attempt["error"]
