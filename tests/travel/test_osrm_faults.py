"""What a healthy OSRM cannot be made to do is played by a server that misbehaves on purpose."""

import json
import os
import signal
import threading
import time
import traceback
from contextlib import contextmanager, suppress
from contextvars import Context
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

from app.domain.errors import RouterError
from app.domain.travel import IMPOSSIBLE_S
from app.settings import Settings
from app.travel.choose import travel_for
from tests.osrm import TOWN

LEG = TOWN[0], TOWN[1]
GOOD = {
    "code": "Ok",
    "durations": [[60.2]],
    "distances": [[500]],
    "sources": [{"distance": 1}],
    "destinations": [{"distance": 1}],
}


def roads(url, **settings):
    return travel_for(Settings(osrm_url=url, **settings))


@contextmanager
def serving(respond):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            with suppress(ConnectionError):
                respond(self)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def reply(call, status, body):
    call.send_response(status)
    call.end_headers()
    call.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())


def failure(travel):
    with pytest.raises(RouterError) as raised:
        travel.drive_s(*LEG)
    shown = "".join(traceback.format_exception(raised.value))
    assert "43.7" not in shown
    assert "127.0.0.1" not in shown
    return str(raised.value)


def test_a_server_that_is_down_is_an_error_but_known_legs_still_answer(osrm):
    travel = roads(osrm.url)
    known = travel.drive_s(TOWN[5], TOWN[6])
    osrm.stop()
    assert "cannot be reached" in failure(travel)
    assert travel.drive_s(TOWN[5], TOWN[6]) == known


def test_calls_fail_at_once_for_a_moment_after_a_time_out(osrm):
    travel = roads(osrm.url, osrm_timeout_s=0.1)
    os.kill(osrm.pid, signal.SIGSTOP)
    os.waitpid(osrm.pid, os.WUNTRACED)  # On a busy machine, it may first answer one more call.
    assert "did not answer within 0.1 s" in failure(travel)
    os.kill(osrm.pid, signal.SIGCONT)
    assert "did not answer" in failure(travel)


def test_a_failure_is_not_remembered_once_that_moment_has_passed(osrm, monkeypatch):
    monkeypatch.setattr("app.travel.osrm_http.FAIL_FAST_S", 0)
    travel = roads(osrm.url)
    osrm.stop()
    failure(travel)
    osrm.start()
    assert travel.drive_s(*LEG) < 60


def test_a_wrong_path_is_an_error_that_names_the_setting(osrm):
    assert "COFLEET_OSRM_URL" in failure(roads(f"{osrm.url}/table/v1/driving"))


def test_a_dropped_connection_is_tried_once_more():
    calls = []

    def drop_the_first(call):
        calls.append(call)
        if len(calls) > 1:
            reply(call, 200, GOOD)

    with serving(drop_the_first) as url:
        assert roads(url).drive_s(*LEG) == 61


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"<html>Sign in</html>",
        b"\xff\xfe",
        json.dumps(GOOD).replace("60.2", "NaN").encode(),
        [],
        {"code": "Ok"},
        GOOD | {"code": "43.7"},
        GOOD | {"durations": [[60, 60]]},
        GOOD | {"durations": [[60], []]},
        GOOD | {"durations": [["60"]]},
        GOOD | {"durations": [[-3600]]},
        GOOD | {"durations": [[1e300]]},
        GOOD | {"distances": [[None]]},
        GOOD | {"sources": []},
        GOOD | {"destinations": [{}]},
    ],
)
def test_garbage_is_an_error_and_never_a_drive_time(body):
    with serving(lambda call: reply(call, 200, body)) as url:
        assert "not the table asked for" in failure(roads(url))


@pytest.mark.parametrize(
    ("status", "code", "told"),
    [
        (400, "InvalidQuery", "InvalidQuery"),
        (400, "NoSegment", "NoSegment"),
        (400, "TooBig", "too big"),
        (429, "Ok", "status 429"),
        (502, "Ok", "status 502"),
        (301, "Ok", "status 301"),
    ],
)
def test_an_error_is_told_by_its_code_and_never_in_the_servers_words(status, code, told):
    with serving(lambda call: reply(call, status, {"code": code, "message": call.path})) as url:
        assert told in failure(roads(url))


def test_no_table_means_no_route():
    with serving(lambda call: reply(call, 400, {"code": "NoTable"})) as url:
        assert roads(url).drive_s(*LEG) == IMPOSSIBLE_S


def test_a_length_rounded_to_just_under_zero_is_zero():
    with serving(lambda call: reply(call, 200, GOOD | {"distances": [[-0.6]]})) as url:
        assert roads(url).distance_m(*LEG) == 0


def test_an_answer_that_trickles_in_times_out():
    def trickle(call):
        reply(call, 200, GOOD)
        for _ in range(100):
            call.wfile.write(b" ")
            time.sleep(0.02)

    with serving(trickle) as url:
        assert "did not answer" in failure(roads(url, osrm_timeout_s=0.2))


def test_an_endless_answer_is_cut_off():
    with serving(lambda call: reply(call, 200, b" " * 2**25)) as url:
        assert "broken answer" in failure(roads(url))


def test_a_proxy_may_add_a_path_a_password_and_a_limit_on_urls(osrm):
    def forward(call):
        if call.headers["Authorization"] != "Basic dXNlcjpwQHNz":
            return reply(call, 401, b"")
        if len(call.path) > 1000:
            return reply(call, 414, b"")
        answer = httpx.get(osrm.url + call.path.removeprefix("/osrm"), trust_env=False)
        return reply(call, answer.status_code, answer.content)

    with serving(forward) as url:
        behind = roads(url.replace("//", "//user:p%40ss@") + "/osrm/")
        assert (behind.seconds(TOWN[:30], TOWN) == roads(osrm.url).seconds(TOWN[:30], TOWN)).all()


def test_one_callers_time_out_fails_no_other_caller(osrm):
    travel = roads(osrm.url)
    osrm.stop()
    Context().run(failure, travel)
    osrm.start()
    assert travel.drive_s(*LEG) < 60
