"""What real clients send, rightly or wrongly."""

import pytest

from tests.scheme import answer, faulty_fields, problem, request


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/v1/me"])
def test_head_is_get_without_the_body(scheme, path):
    got, head = scheme.http.get(path), scheme.http.head(path)
    assert (head.status_code, head.content) == (200, b"")
    assert head.headers["content-length"] == got.headers["content-length"]


def test_a_trailing_slash_is_passed_over_unless_it_is_escaped_in_an_id(scheme):
    http = scheme.commuters(0).http
    http.follow_redirects = False
    answer(http.post("/v1/rentals/", json=request(6, "10:00", "11:00")), 201)
    answer(http.post("/v1/admin/households/", content="household_id,lat,lon\nha/,48,11\n"))
    answer(http.delete("/v1/admin/households/ha%2F"), 204)
    (left,) = answer(http.get("/v1/admin/households/"))["households"]
    assert left["household_id"] == "ha"


def test_a_query_that_would_have_no_effect_is_refused(scheme):
    http = scheme.commuters(0, 1).http
    assert faulty_fields(http.post("/v1/admin/plans?dry_run=true")) == ["dry_run"]
    assert faulty_fields(http.get("/v1/rentals?staus=held")) == ["staus"]
    assert faulty_fields(http.get("/v1/rentals?status=held&status=confirmed")) == ["status"]
    assert faulty_fields(http.get("/v1/admin/schedule?cluster=a&cluster=typo")) == ["cluster"]
    assert list(scheme.vehicles(cluster=["a", "b"])) == ["a-1", "b-1"]


def test_a_body_is_read_as_json_whatever_curl_calls_it(scheme):
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    answer(scheme.http.post("/v1/admin/plans", content="{}", headers=headers), 202)


def test_a_file_sent_in_a_form_or_without_its_line_breaks_is_told_how_to_send_it(scheme):
    file = b"household_id,lat,lon,members\nh,48,11,2\n"
    for sent in ({"files": {"file": file}}, {"content": file.replace(b"\n", b"")}):
        response = scheme.http.post("/v1/admin/households", **sent)
        assert "--data-binary" in problem(response, 422, "invalid_input")["detail"]
    assert answer(scheme.http.post("/v1/admin/households", json=[]))["rows"] == 0


def test_a_calendar_link_works_behind_tls_and_with_a_cache_buster(scheme):
    body, behind_tls = {"household_id": "ha"}, {"X-Forwarded-Proto": "https"}
    issued = scheme.commuters(0).http.post("/v1/calendar-links", json=body, headers=behind_tls)
    url = answer(issued, 201)["url"]
    assert url.startswith("https://testserver/calendars/")
    assert scheme.http.get(url, params={"nocache": 1}).status_code == 200


def test_unknown_routes_and_nul_characters_get_problem_documents(scheme):
    problem(scheme.http.get("/v1/nothing"), 404, "not_found")
    problem(scheme.http.put("/v1/rentals"), 405, "method_not_allowed")
    for url in ("/v1/rentals/%00", "/v1/rentals?after=%00"):
        assert faulty_fields(scheme.http.get(url)) == ["url"]


@pytest.mark.parametrize(
    ("path", "methods"),
    [
        ("/v1/rentals", "GET, POST"),
        ("/v1/rentals/1", "GET, PATCH, DELETE"),
        ("/healthz", "GET"),
        ("/console/index.html", "GET"),
    ],
)
def test_a_wrong_method_is_told_all_the_right_ones(scheme, path, methods):
    assert scheme.http.put(path).headers["Allow"] == methods
