"""Schemathesis over the OpenAPI document."""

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
FEW = settings(
    max_examples=8,
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)


def generated_cases(document):
    """Valid and invalid ones for each operation, with deletions late and erasures last."""
    schema = schemathesis.openapi.from_dict(document)
    schema.config.generation.update(with_security_parameters=False)
    cases = []

    def keep(case):
        cases.append(case)

    for operation in (each.ok() for each in schema.get_all_operations()):
        if operation.path == "/v1/events/stream":
            continue  # Its answer never ends. test_event_stream.py covers it.
        takes_input = operation.body or operation.query
        for mode in GenerationMode if takes_input else [GenerationMode.POSITIVE]:
            FEW(given(operation.as_strategy(generation_mode=mode))(keep))()
    return sorted(
        cases, key=lambda it: (it.path.endswith(("/erase", "/leave")), it.method == "DELETE")
    )


def make_real(case, ids):
    """Random ids and times would get no further than a 404 or a 422."""
    for kind, real_id in ids.items():
        if f"/{kind}/{{id}}" in case.path:
            case.path_parameters["id"] = real_id
    if case.path in ("/v1/rentals", "/v1/quotes") and isinstance(case.body, dict):
        case.body = case.body | request(6, "12:00", "13:00")


def send(http, case):
    """Schemathesis gives the arguments for `requests`, and the test client is httpx."""
    arguments = case.as_transport_kwargs(base_url=str(http.base_url))
    del arguments["cookies"]
    if isinstance(arguments.get("data"), str | bytes):
        arguments["content"] = arguments.pop("data")
    headers = {
        name: text.encode(errors="replace") for name, text in arguments.pop("headers").items()
    }
    return http.request(**arguments, headers=headers)


def test_generated_requests_get_documented_answers_and_no_500(scheme):
    ids = {
        "rentals": scheme.commuters(0, 1).book(6, "10:00", "11:00", hold=True)["id"],
        "plans": scheme.plan()["id"],
        "households": "ha",
        "vehicles": "a-1",
        "clusters": "a",
    }
    cases, statuses = generated_cases(answer(scheme.http.get("/openapi.json"))), set()
    for case in cases[1::2]:
        make_real(case, ids)
    for case in cases:
        response = send(scheme.http, case)
        case.validate_response(response, checks=CHECKS)
        statuses.add(response.status_code)
    assert {200, 201, 202, 204, 404, 409, 422} <= statuses
