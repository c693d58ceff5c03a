import re

import httpx
import pytest
from joserfc import jwt
from joserfc.jwk import KeySet

from app.outgoing.openid import Provider
from app.service.errors import RefusedError
from tests.scheme import answer, problem
from tests.servers.openid import CLIENT_SECRET, openid_provider

CONSOLE, SECRET = "http://testserver/", "s" * 32


@pytest.fixture(scope="module")
def issuers():
    """Both sign with the same keys, so only a token's claims can tell them apart."""
    with openid_provider(CONSOLE) as ours, openid_provider(CONSOLE) as another:
        yield ours, another


@pytest.fixture
def scheme(open_scheme, issuers):
    client = {"oidc_client_id": "cofleet", "oidc_client_secret": CLIENT_SECRET}
    scheme = open_scheme(oidc_issuer=issuers[0], **client)
    for address in ("r@example.org", "unverified@example.org"):
        scheme.person(address, "renter")
    return scheme


def log_in(url, address):
    """Go through the provider's pages, and return what it sends the browser back with."""
    with httpx.Client(trust_env=False, timeout=60) as browser:
        reply = browser.get(url)
        while not reply.headers.get("location", "").startswith(CONSOLE):
            if reply.is_redirect:
                reply = browser.get(reply.url.join(reply.headers["location"]))
            else:
                prompt = re.search(r'name="prompt" value="(\w+)"', reply.text)[1]
                form = {"prompt": prompt, "login": address, "password": "any"}
                reply = browser.post(reply.url, data=form)
    query = httpx.URL(reply.headers["location"]).params
    return {"code": query["code"], "state": query["state"], "secret": SECRET}


def begin(scheme):
    return answer(scheme.http.post("/v1/sign-in/provider", json={"secret": SECRET}))["url"]


def test_a_known_and_verified_address_signs_in_once_for_each_code(scheme):
    back = log_in(begin(scheme), "R@example.org")
    problem(scheme.http.post("/v1/sessions", json=back | {"secret": "t" * 32}), 401, "unauthorized")
    key = answer(scheme.http.post("/v1/sessions", json=back), 201)["key"]
    me = answer(scheme.http.get("/v1/me", headers={"Authorization": f"Bearer {key}"}))
    assert me["person"]["email"] == "r@example.org"
    for refused in (
        back,
        log_in(begin(scheme), "stranger@example.org"),
        log_in(begin(scheme), "unverified@example.org"),
    ):
        problem(scheme.http.post("/v1/sessions", json=refused), 401, "unauthorized")


@pytest.mark.parametrize(("issuer", "client"), [(1, "cofleet"), (0, "other")])
def test_a_code_or_token_from_another_issuer_or_for_another_client_is_refused(
    scheme, issuers, issuer, client, monkeypatch
):
    theirs, seen = Provider(issuers[issuer], client, CLIENT_SECRET), []
    back = log_in(theirs.authorization_url(SECRET, CONSOLE), "r@example.org")
    problem(scheme.http.post("/v1/sessions", json=back), 401, "unauthorized")

    decode = jwt.decode
    monkeypatch.setattr(
        jwt, "decode", lambda token, *more: seen.append(token) or decode(token, *more)
    )
    back = log_in(theirs.authorization_url(SECRET, CONSOLE), "r@example.org")
    assert theirs.verified_email(SECRET, back["state"], back["code"], CONSOLE) == "r@example.org"
    keys = KeySet.import_key_set(httpx.get(f"{issuers[0]}/jwks", trust_env=False).json())
    nonce = decode(seen[0], keys).claims["nonce"]
    with pytest.raises(RefusedError, match="not for this service"):
        Provider(issuers[0], "cofleet", CLIENT_SECRET).claims_of(seen[0], keys, nonce)
