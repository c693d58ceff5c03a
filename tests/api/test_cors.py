"""Pages on other origins."""

import pytest

from app.domain.errors import InputError
from app.service.settings import ServiceSettings

APP = "https://app.example.com"


def preflight(scheme, origin):
    asked = {
        "Origin": origin,
        "Access-Control-Request-Method": "PATCH",
        "Access-Control-Request-Headers": "authorization,idempotency-key,content-type",
        "Authorization": "",
    }
    return scheme.http.options("/v1/rentals/1", headers=asked)


def test_only_listed_origins_may_call_and_they_can_read_refusals(open_scheme):
    scheme = open_scheme(cors_origins=f"http://localhost:5173, {APP}/")
    allowed = preflight(scheme, APP)
    assert (allowed.status_code, allowed.headers["access-control-allow-origin"]) == (200, APP)
    assert "idempotency-key" in allowed.headers["access-control-allow-headers"]
    refused = scheme.http.get("/v1/me", headers={"Origin": APP, "Authorization": ""})
    assert (refused.status_code, refused.headers["access-control-allow-origin"]) == (401, APP)
    assert "access-control-allow-origin" not in preflight(scheme, "https://example.org").headers
    assert "access-control-allow-origin" not in preflight(open_scheme(), APP).headers


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("cors_origins", "app.example.com"),
        ("cors_origins", f"{APP}/x"),
        ("webhook_networks", "lan"),
    ],
)
def test_a_mistyped_list_is_named(name, value, monkeypatch):
    monkeypatch.setenv(f"COFLEET_{name.upper()}", value)
    with pytest.raises(InputError, match=f"COFLEET_{name.upper()}"):
        ServiceSettings.load()
