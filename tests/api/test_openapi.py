"""The OpenAPI document, the docs page and the metrics."""

import re

import pytest

from tests.scheme import answer


@pytest.fixture
def document(scheme):
    """The OpenAPI document."""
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


def test_metrics_count_requests_by_route(scheme):
    scheme.rental(scheme.commuters(0).book(6, "10:00", "11:00"))
    metrics = scheme.http.get("/metrics").text
    assert 'requests_total{method="GET",route="/v1/rentals/{id}",status="200"}' in metrics
    assert "\ncofleet_vehicles 1.0\n" in metrics
