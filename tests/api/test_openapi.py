import re

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.scheme import answer, request

CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]


@pytest.fixture
def document(scheme):
    return answer(scheme.http.get("/openapi.json"))


def test_the_docs_page_loads_nothing_from_elsewhere(scheme):
    links = re.findall(r'(?:src|href)="([^"]+)"', scheme.http.get("/docs").text)
    assert len(links) == 3
    for link in links:
        assert "//" not in link
        assert scheme.http.get(f"/{link}").status_code == 200


def test_the_examples_work_in_turn(open_scheme, document):
    scheme = open_scheme(timezone="America/Santiago")
    for path in ("/v1/admin/households", "/v1/admin/trips"):
        for kind, media in document["paths"][path]["post"]["requestBody"]["content"].items():
            sent = {"content" if kind == "text/csv" else "json": media["example"]}
            assert answer(scheme.http.post(path, **sent))["rows"] == 1
    scheme.plan()
    schemas = document["components"]["schemas"]
    answer(scheme.http.put("/v1/admin/tariff", json=schemas["TariffBody"]["examples"][0]))
    answer(scheme.http.post("/v1/rentals", json=schemas["RentalRequest"]["examples"][0]), 201)
    answer(scheme.http.post("/v1/households/h1/trips", json=schemas["NewTrip"]["examples"][0]), 201)


def test_generated_requests_get_documented_answers_and_no_500(scheme, document):
    """Every other request is given an id that exists, to get past the 404s."""
    rental = scheme.commuters(0, 1).book(6, "10:00", "11:00", hold=True)
    real_ids = {"rentals": rental["id"], "households": "ha", "vehicles": "a-1", "clusters": "a"}
    real_ids["plans"] = scheme.plan()["id"]
    statuses = []

    def send(case):
        kinds = [kind for kind in real_ids if f"/{kind}/{{id}}" in case.path]
        if kinds and len(statuses) % 2:
            case.path_parameters["id"] = real_ids[kinds[0]]
        if case.path in ("/v1/rentals", "/v1/quotes") and case.body and len(statuses) % 2:
            case.body = (
                case.body | request(6, "12:00", "13:00")
                if isinstance(case.body, dict)
                else case.body
            )
        case.headers.pop("Authorization", None)
        sent = case.as_transport_kwargs(base_url="http://testserver")
        sent["headers"] = {
            name: value.encode(errors="replace") for name, value in sent["headers"].items()
        }
        sent.pop("cookies", None)
        if isinstance(sent.get("data"), str | bytes):
            sent["content"] = sent.pop("data")
        response = scheme.http.request(**sent)
        statuses.append(response.status_code)
        case.validate_response(response, checks=CHECKS)

    quickly = settings(
        max_examples=8,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    operations = [
        each.ok() for each in schemathesis.openapi.from_dict(document).get_all_operations()
    ]
    for operation in sorted(operations, key=lambda each: each.method.upper() == "DELETE"):
        takes_input = operation.body or operation.query
        for mode in GenerationMode if takes_input else [GenerationMode.POSITIVE]:
            quickly(given(case=operation.as_strategy(generation_mode=mode))(send))()
    assert {200, 201, 202, 204, 404, 409, 422} <= set(statuses)


def test_metrics_count_requests_by_route(scheme):
    scheme.rental(scheme.commuters(0).book(6, "10:00", "11:00"))
    metrics = scheme.http.get("/metrics").text
    assert 'requests_total{method="GET",route="/v1/rentals/{id}",status="200"}' in metrics
    assert "\ncofleet_vehicles 1.0\n" in metrics
