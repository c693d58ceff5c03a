"""The OpenAPI document, and Swagger UI served from this app."""

import json
from functools import cache
from typing import Any

from fastapi import FastAPI, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.staticfiles import StaticFiles
from pydantic import TypeAdapter

from app.api.auth import OPEN_ROUTES
from app.api.client_schemas import suit_generated_clients
from app.api.idempotency import MAX_KEY_LENGTH
from app.service.problems import ProblemDetails

DESCRIPTION = """\
Sizes the fleets that households own together, and rents out their idle time.

Send `Authorization: Bearer KEY`. Times are ISO 8601. Errors are RFC 9457 problem documents with a
stable `code`. Answers may gain members, codes and event types, so ignore those you do not know.
"""

# Generated clients name their classes after the schemas, so a published name never changes.
_PUBLISHED_NAMES = {
    "PlanProgress": "Progress",
    "ProblemDetails": "Problem",
    "RentalRequestIn": "RentalRequest",
}
# It is read from the raw request, which is quicker than a declared parameter.
_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "Makes a retry safe: the first answer is given again, for 7 days.",
    "schema": {"type": "string", "minLength": 1, "maxLength": MAX_KEY_LENGTH},
}
_EXPECTED_LOSSES = {
    "name": "Expected-Losses",
    "in": "header",
    "description": "How many `rentals` and `trips` the dry run left without a vehicle. "
    "With more, the answer is 409 `preview_outdated`.",
    "schema": {"type": "integer", "minimum": 0, "maximum": 999_999_999},
}
# These change nothing, or may be repeated as they are.
_WITHOUT_STORED_ANSWERS = ("/quotes", "/qr-codes", "/map/names", "/reports")


def add_docs(app: FastAPI) -> None:
    """Serve Swagger UI at `/docs`, and complete the OpenAPI document. Add all routes first."""
    app.mount("/docs/assets", StaticFiles(packages=[("fastapi_swagger", "resources")]))

    @app.get("/docs", include_in_schema=False)
    def docs() -> Response:
        return get_swagger_ui_html(
            openapi_url="openapi.json",
            title="cofleet API",
            swagger_js_url="docs/assets/swagger-ui-bundle.js",
            swagger_css_url="docs/assets/swagger-ui.css",
            swagger_favicon_url="docs/assets/favicon-32x32.png",
            swagger_ui_parameters={"validatorUrl": None},
        )

    generate = app.openapi
    app.openapi = cache(lambda: _completed(generate()))  # type: ignore[method-assign]


def _completed(document: dict[str, Any]) -> dict[str, Any]:
    """Keys and problems are handled ahead of the routes, where FastAPI does not see them."""
    components = document.setdefault("components", {})
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    problem = TypeAdapter(ProblemDetails).json_schema(ref_template="#/components/schemas/{model}")
    components["schemas"] |= {**problem.pop("$defs"), "ProblemDetails": problem}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if (method.upper(), path) in OPEN_ROUTES:
                continue
            if method != "get" and not path.endswith(_WITHOUT_STORED_ANSWERS):
                operation.setdefault("parameters", [])
                if _IDEMPOTENCY_KEY not in operation["parameters"]:
                    operation["parameters"].append(_IDEMPOTENCY_KEY)
            names = [each["name"] for each in operation.get("parameters", ())]
            if "dry_run" in names and _EXPECTED_LOSSES["name"] not in names:
                operation["parameters"].append(_EXPECTED_LOSSES)
            if path.startswith("/v1/"):
                operation["security"] = [{"key": []}]
    published = _with_published_names(document)
    suit_generated_clients(published)
    return published


def _with_published_names(document: dict[str, Any]) -> dict[str, Any]:
    text = json.dumps(document)
    for name, published in _PUBLISHED_NAMES.items():
        text = text.replace(f'{name}"', f'{published}"')
    renamed: dict[str, Any] = json.loads(text)
    return renamed
