"""Signing in and out, and applying to rent."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Request, Response
from pydantic import Field
from starlette.background import BackgroundTask
from typing_extensions import TypedDict

from app.api.auth import caller_of, count_attempt
from app.api.commands import write
from app.api.public_url import public_url
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import Body, example
from app.api.schemas.people import (
    Application,
    Email,
    IssuedSession,
    SessionList,
    session_out,
)
from app.outgoing.openid import Provider
from app.service.errors import invalid, not_found
from app.service.people import register, sessions
from app.service.transaction.attempts import REQUEST_PATIENCE_S
from app.service.transaction.transactions import Decide

router = APIRouter(
    prefix="/v1", tags=["Signing in"], responses=may_refuse(), route_class=StrictRoute
)

Secret = Annotated[str, Field(min_length=32, max_length=200)]
Given = Annotated[str, Field(max_length=4000)]


class SignInWays(TypedDict):
    """Whether people can sign in by a mailed link, and with an identity provider."""

    mail: bool
    provider: bool


class SignIn(Body):
    """The address to mail a link to."""

    model_config = example({"email": "member@example.org"})

    email: Email


class ProviderSignIn(Body):
    """A random `secret`, which the browser keeps until it comes back from the provider."""

    model_config = example({"secret": "0123456789abcdef0123456789abcdef"})

    secret: Secret


class ProviderUrl(TypedDict):
    """Where to send the browser. It comes back to the console with a `code` and a `state`."""

    url: str


class NewSession(Body):
    """A link's `token`, or else the `code` and `state` from the provider, with the `secret`."""

    model_config = example({"token": "the end of the link"})

    token: Given | None = None
    code: Given | None = None
    state: Given | None = None
    secret: Secret | None = None


class Accepted(TypedDict):
    """The same words for every address, so that they show nobody who is known."""

    detail: str


@router.get("/sign-in", response_model=SignInWays)
def read_ways_to_sign_in(request: Request) -> Response:
    """Says in which ways people can sign in. It needs no key."""
    settings = context_of(request).settings
    ways = SignInWays(mail=bool(settings.smtp_url), provider=bool(settings.oidc_issuer))
    return json_response(ways)


@router.post("/sign-in", status_code=202, response_model=Accepted)
async def ask_for_link(request: Request, body: SignIn) -> Response:
    """Mails a link that works once, within 15 minutes, if the address is known. It needs no key."""
    count_attempt(request, body.email)
    detail = "If this address is known, a link is on its way to it."
    if not context_of(request).settings.smtp_url:
        detail = "This scheme sends no mail. Ask its operator for a link."
    return _accepted(request, lambda uow: sessions.ask_for_link(uow, body.email), detail)


@router.post("/applications", status_code=202, response_model=Accepted)
async def apply_to_rent(request: Request, body: Application) -> Response:
    """Asks the operator to be added as a renter. It needs no key."""
    count_attempt(request, body.email)
    detail = "You will be invited if the operator agrees."
    return _accepted(
        request, lambda uow: register.apply_to_rent(uow, body.email, body.name), detail
    )


def _accepted(request: Request, decide: Decide[object], detail: str) -> Response:
    """Answer first, so that not even the time taken shows whether an address is known."""
    response = json_response(Accepted(detail=detail), 202)
    commit = context_of(request).transactions.write
    response.background = BackgroundTask(commit, decide, REQUEST_PATIENCE_S, fleet=False)
    return response


@router.post(
    "/sign-in/provider", response_model=ProviderUrl, responses=may_refuse("provider_unavailable")
)
def begin_with_provider(request: Request, body: ProviderSignIn) -> Response:
    """Begins to sign in with the scheme's OpenID Connect provider. It needs no key."""
    count_attempt(request)
    url = _provider(request).authorization_url(body.secret, public_url(request))
    return json_response(ProviderUrl(url=url))


@router.post(
    "/sessions",
    status_code=201,
    response_model=IssuedSession,
    responses=may_refuse("provider_unavailable"),
)
def start_session(request: Request, body: NewSession) -> Response:
    """Exchanges a link's token, or the provider's code, for a key that lasts 30 days."""
    count_attempt(request)
    device = request.headers.get("user-agent", "")[:200] or None
    if body.token is not None:
        decide = partial(sessions.sign_in_with_token, token=body.token, device=device)
    elif body.code and body.state and body.secret:
        back_to = public_url(request)
        email = _provider(request).verified_email(body.secret, body.state, body.code, back_to)
        decide = partial(sessions.sign_in_as, email=email, device=device)
    else:
        raise invalid("token", "is required, or else code, state and secret")
    key, secret = context_of(request).transactions.write(decide, REQUEST_PATIENCE_S, fleet=False)
    shown = session_out(key, key.principal, runtime_of(request).zone)
    return json_response({**shown, "key": secret}, 201)


def _provider(request: Request) -> Provider:
    settings = context_of(request).settings
    if not (settings.oidc_issuer and settings.oidc_client_id):
        raise not_found("identity provider")
    secret = settings.oidc_client_secret
    return Provider(
        settings.oidc_issuer, settings.oidc_client_id, secret.get_secret_value() if secret else None
    )


@router.get("/sessions", response_model=SessionList)
def list_sessions(request: Request) -> Response:
    """Lists your sessions. A key that is no person's has none."""
    context, caller, zone = context_of(request), caller_of(request), runtime_of(request).zone
    with context.reading() as snapshot:
        found = sessions.sessions_of(snapshot, caller.person_id, context.clock())
    return json_response(SessionList(sessions=[session_out(it, caller, zone) for it in found]))


@router.delete("/sessions/current", status_code=204)
async def sign_out(request: Request) -> Response:
    """Ends the session whose key is sent."""
    return await end_session(request, caller_of(request).key_id)


@router.delete("/sessions/{id}", status_code=204)
async def end_session(request: Request, id: str) -> Response:
    """Ends another session of yours, with its calendar links. An admin may end anyone's."""
    return await write(request, lambda uow: sessions.end_session(uow, id, caller_of(request)), 204)
