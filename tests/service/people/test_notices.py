import json
import os
import threading
from base64 import urlsafe_b64encode
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import get_args

import http_ece
import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from py_vapid import Vapid

from app.domain.causes import Cause
from app.service.group_commit import sync_and_settle
from app.service.notices.news import _WHY
from tests.scheme import answer, at, faulty_fields, request
from tests.service.money.tariff import days, priced


def member(scheme, email="a@example.org", **fields):
    session = scheme.person(email, "household", household_id="ha", **fields)
    scheme.post()
    return session


def withdraw(scheme, vehicle_id, start="07:00", end="20:00"):
    body = {"start": at(start), "end": at(end)}
    answer(scheme.http.post(f"/v1/admin/vehicles/{vehicle_id}/withdrawals", json=body), 201)


@pytest.mark.both_stores
def test_one_cause_gives_each_person_one_notice_that_says_which_why_and_what_to_do(mailing):
    member(mailing.commuters(0))
    member(mailing, "b@example.org")
    mailing.person("outsider@example.org", "renter", renter_id="ha")
    answer(
        mailing.http.put(
            "/v1/households/ha/places/School", json=request(6, "1:00", "2:00")["origin"]
        )
    )
    mailing.post()
    withdraw(mailing, "a-1")
    mails = mailing.post()
    assert sorted(each.recipients for each in mails) == [["a@example.org"], ["b@example.org"]]
    subject = "Your trip to School on Wed 10 Apr at 08:00 UTC has no vehicle, and 1 more"
    assert mails[0]["Subject"] == subject
    for words in ("to home on Wed 10 Apr at 17:00", "out of service", "another way", "/#tab=Today"):
        assert words in mails[0].get_content()
    assert mailing.post() == []


def test_a_renter_is_told_of_a_booking_reminded_and_told_when_it_is_overdue(mailing):
    session = mailing.commuters(0).person("r@example.org", "renter")
    mailing.post()
    rental = mailing.book(6, "10:00", "11:00", headers=session)
    (booked,) = mailing.post()
    assert "10:00 UTC is booked" in booked["Subject"]
    assert f"#tab=Rentals&id={rental['id']}" in booked.get_content()
    mailing.clock.set("08:59")
    assert mailing.post() == []
    mailing.clock.set("09:00")
    assert ["starts soon" in each["Subject"] for each in mailing.post()] == [True]
    mailing.clock.set("10:00")
    answer(mailing.act(rental, "pickup"))
    mailing.clock.set("11:30")
    sync_and_settle(mailing.context)
    assert ["is overdue" in each["Subject"] for each in mailing.post()] == [True]


def test_every_cause_has_words():
    assert _WHY.keys() == set(get_args(Cause))


def test_trouble_that_passes_at_once_hides_no_other_news(mailing):
    session = mailing.commuters(0).person("r@example.org", "renter")
    mailing.post()
    mailing.book(6, "10:00", "11:00", headers=session)
    withdraw(mailing, "a-1", "10:00", "13:00")
    (withdrawal,) = answer(mailing.http.get("/v1/admin/attention"))["withdrawals"]
    assert mailing.http.delete(f"/v1/admin/vehicles/a-1/withdrawals/{withdrawal['id']}").is_success
    assert ["is booked" in each["Subject"] for each in mailing.post()] == [True]


def test_people_get_only_the_kinds_that_they_choose(mailing):
    session = member(mailing.commuters(0))
    wanted = {"mail": ["no_vehicle"], "push": []}
    assert answer(mailing.http.put("/v1/me/notices", json=wanted, headers=session)) == wanted
    mailing.book(6, "10:00", "11:00", headers=session)
    assert mailing.post() == []
    withdraw(mailing, "a-1")
    assert len(mailing.post()) == 1


def test_a_mail_server_that_is_down_delays_notices_and_shows_in_attention(mailing, mail_server):
    session = member(mailing.commuters(0))
    member(mailing, "gone@example.org")
    mail_server.stop()
    for hour in range(10, 13):
        mailing.book(6, f"{hour}:00", f"{hour}:30", headers=session)
        assert mailing.post() == []
    delayed = answer(mailing.http.get("/v1/admin/attention"))["mail_delayed"]
    assert (delayed["count"], delayed["since"]) == (6, at("05:00"))
    mail_server.start().refusals["gone@example.org"] = "550 5.1.1 No such user"
    mailing.clock.set("05:01")
    mails = mailing.post()
    assert len({each["Message-ID"] for each in mails}) == len(mails) == 3
    attention = answer(mailing.http.get("/v1/admin/attention"))
    assert ("mail_delayed" in attention, attention["addresses_refused"]) == (
        False,
        ["gone@example.org"],
    )


@pytest.mark.parametrize(
    "name",
    [
        'Zoë "x" <evil@example.org>, Bcc: other@example.org',
        "=?utf-8?q?a=0D=0ABcc:_other@example.org?=",
        "line\u2028Bcc: other@example.org\x85<b>{0}</b>",
    ],
)
def test_names_stay_text_in_headers_and_bodies(mailing, name):
    member(mailing.commuters(0), name=name)
    place = request(6, "1:00", "2:00")["origin"]
    answer(mailing.http.put("/v1/households/ha/places/=%3Futf-8%3Fq%3F=0ABcc:x%3F=", json=place))
    withdraw(mailing, "a-1")
    (mail,) = mailing.post()
    (to,) = mail["To"].addresses
    assert (mail.recipients, to.addr_spec, mail["Bcc"]) == (
        ["a@example.org"],
        "a@example.org",
        None,
    )
    assert "?utf-8?q?=0ABcc:x?=" in mail["Subject"]
    assert mail.get_content_type() == "text/plain"
    assert mail.get_content().startswith(f"Hello {name},")


@pytest.fixture
def push_service():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.posts.append(
                (self.headers, self.rfile.read(int(self.headers["content-length"])))
            )
            self.send_response(server.status)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.posts, server.status = [], 201
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def subscription(endpoint):
    key, auth = ec.generate_private_key(ec.SECP256R1()), os.urandom(16)
    point = key.public_key().public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
    keys = {"p256dh": point, "auth": auth}
    keys = {name: urlsafe_b64encode(it).decode().rstrip("=") for name, it in keys.items()}
    return {"endpoint": endpoint, "keys": keys, "expirationTime": None}, key, auth


def test_a_push_is_signed_and_only_its_browser_can_read_it(mailing, push_service):
    session = member(mailing.commuters(0))
    body, key, auth = subscription(f"http://127.0.0.1:{push_service.server_port}/1")
    answer(mailing.http.post("/v1/me/devices", json=body, headers=session), 201)
    mailing.book(6, "10:00", "11:00", headers=session)
    mailing.post()
    ((headers, content),) = push_service.posts
    shown = json.loads(http_ece.decrypt(content, private_key=key, auth_secret=auth))
    assert "is booked" in shown["title"]
    settings = answer(mailing.http.get("/v1/me/notices", headers=session))
    assert headers["authorization"].endswith(f"k={settings['push_key']}")
    assert Vapid.verify(headers["authorization"])

    push_service.status = 410
    mailing.book(6, "12:00", "13:00", headers=session)
    mailing.post()
    assert answer(mailing.http.get("/v1/me/notices", headers=session))["device_ids"] == []


def test_a_push_address_may_not_lead_into_a_private_network(scheme, push_service):
    session = scheme.person("r@example.org", "renter")
    body, *_ = subscription(f"http://127.0.0.1:{push_service.server_port}/1")
    assert faulty_fields(scheme.http.post("/v1/me/devices", json=body, headers=session)) == [
        "endpoint"
    ]
    body["keys"]["p256dh"] = "AAAA"
    assert faulty_fields(scheme.http.post("/v1/me/devices", json=body, headers=session)) == ["keys"]


def test_a_bill_is_announced_once_to_its_own_people(mailing):
    member(priced(mailing, 0))
    mailing.book(
        6, "10:00", "12:00", headers=mailing.person("r@example.org", "renter", renter_id="r1")
    )
    mailing.post()
    mailing.clock.set("25:00")
    for _ in range(2):
        answer(mailing.http.post("/v1/admin/invoices", json=days(10)), 201)
    mails = {each.recipients[0]: each for each in mailing.post()}
    assert {key: each["Subject"] for key, each in mails.items()} == {
        "a@example.org": "Your credit note 1, for 5.08 EUR, is ready",
        "r@example.org": "Your invoice 2, for 13.00 EUR, is ready",
    }
    assert "#tab=Account" in mails["r@example.org"].get_content()
    assert mailing.post() == []
