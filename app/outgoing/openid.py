"""Signing in with an OpenID Connect provider, by the authorization code flow with PKCE.

The browser makes up a secret and keeps it meanwhile. The state, the nonce and the code verifier
all follow from that, so the service stores nothing, and a code is of no use in another browser.
"""

import hashlib
import hmac
from base64 import urlsafe_b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import httpx
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet

from app.service.errors import RefusedError

_TIMEOUT_S = 4
_LEEWAY_S = 60
_ALGORITHMS = ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512"]


@dataclass(frozen=True)
class Provider:
    """An identity provider, and what this service is called there."""

    issuer: str
    client_id: str
    client_secret: str | None

    def authorization_url(self, secret: str, redirect_uri: str) -> str:
        """Return where to send the browser."""
        query = {
            "response_type": "code",
            "scope": "openid email",
            "client_id": self.client_id,
            "redirect_uri": redirect_uri,
            "state": _derived(secret, "state"),
            "nonce": _derived(secret, "nonce"),
            "code_challenge": _digest(_derived(secret, "verifier")),
            "code_challenge_method": "S256",
        }
        with _client() as http:
            endpoint = self._configuration(http)["authorization_endpoint"]
            return str(httpx.URL(endpoint).copy_merge_params(query))

    def verified_email(self, secret: str, state: str, code: str, redirect_uri: str) -> str:
        """Redeem the code that the browser came back with, and return the person's address."""
        if not hmac.compare_digest(state.encode(), _derived(secret, "state").encode()):
            raise _refused("this browser did not begin it")
        form = {"grant_type": "authorization_code", "code": code, "redirect_uri": redirect_uri}
        form |= {"code_verifier": _derived(secret, "verifier"), "client_id": self.client_id}
        login = quote(self.client_id, ""), quote(self.client_secret or "", "")
        with _client() as http:
            found = self._configuration(http)
            auth = httpx.BasicAuth(*login) if self.client_secret else httpx.Auth()
            reply = http.post(found["token_endpoint"], data=form, auth=auth)
            if reply.is_client_error:
                raise _refused("the provider did not accept the code")
            tokens = reply.raise_for_status().json()
            keys = KeySet.import_key_set(http.get(found["jwks_uri"]).raise_for_status().json())
            claims = self.claims_of(tokens["id_token"], keys, _derived(secret, "nonce"))
            if "email" not in claims and "userinfo_endpoint" in found:
                bearer = {"Authorization": f"Bearer {tokens['access_token']}"}
                more = (
                    http.get(found["userinfo_endpoint"], headers=bearer).raise_for_status().json()
                )
                claims = more if more["sub"] == claims["sub"] else {}
        if claims.get("email_verified") not in (True, "true") or not claims.get("email"):
            raise _refused("the provider has not verified your mail address")
        return str(claims["email"])

    def claims_of(self, id_token: str, keys: KeySet, nonce: str) -> dict[str, Any]:
        """Return an ID token's claims, if this provider made it for this client's sign-in."""
        wanted = jwt.JWTClaimsRegistry(
            leeway=_LEEWAY_S,
            iss={"essential": True, "values": [self.issuer.rstrip("/") + it for it in ("", "/")]},
            aud={"essential": True, "value": self.client_id},
            azp={"value": self.client_id},
            nonce={"essential": True, "value": nonce},
            exp={"essential": True},
            sub={"essential": True},
        )
        try:
            claims = jwt.decode(id_token, keys, _ALGORITHMS).claims
            wanted.validate(claims)
        except (JoseError, ValueError):
            raise _refused("the provider's token is not for this service") from None
        return dict(claims)

    def _configuration(self, http: httpx.Client) -> dict[str, Any]:
        address = f"{self.issuer.rstrip('/')}/.well-known/openid-configuration"
        return dict(http.get(address).raise_for_status().json())


@contextmanager
def _client() -> Iterator[httpx.Client]:
    try:
        with httpx.Client(timeout=_TIMEOUT_S) as http:
            yield http
    except (httpx.HTTPError, JoseError, KeyError, TypeError, ValueError) as error:
        detail = "The identity provider cannot be reached, or gave an answer that is of no use."
        raise RefusedError("provider_unavailable", detail) from error


def _refused(why: str) -> RefusedError:
    return RefusedError("unauthorized", f"The sign-in failed, since {why}. Try again.")


def _derived(secret: str, purpose: str) -> str:
    return _digest(f"{purpose}:{secret}")


def _digest(text: str) -> str:
    return urlsafe_b64encode(hashlib.sha256(text.encode()).digest()).decode().rstrip("=")
