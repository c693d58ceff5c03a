"""Checking the addresses that cofleet is given: the routing and mail servers', and its own."""

from collections.abc import Iterator

import httpx

from app.doctor.findings import Finding
from app.domain.errors import CofleetError
from app.domain.places import Place
from app.outgoing.mail import check_server
from app.service.ports import SendError
from app.service.settings import ServiceSettings
from app.travel.choose import travel_for

_TIMEOUT_S = 5
_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")


def check_drive_times(settings: ServiceSettings, home: Place | None) -> Finding:
    """Check the source of drive times, and that it covers a home of the scheme if there is one."""
    subject = "Drive times"
    try:
        travel = travel_for(settings)
        travel.require_available(home or Place(0, 0))
        fault = travel.place_fault(home) if home else None
    except CofleetError as error:
        return Finding("fault", subject, f"Check their source and its settings: {error}.")
    if fault:
        return Finding("warning", subject, f"Use a source that covers the scheme: a home {fault}.")
    if settings.osrm_url:
        return Finding("ok", subject, "The routing server answers.")
    source = "the matrix file" if settings.matrix_file else "straight lines"
    return Finding("ok", subject, f"They come from {source}.")


def check_public_url(url: str | None) -> Iterator[Finding]:
    """Check that the address in the links that members are given leads to cofleet, with TLS."""
    subject = "Public address"
    if url is None:
        sentence = "Set COFLEET_PUBLIC_URL, if members are to open their links on other devices."
        yield Finding("warning", subject, sentence)
        return
    try:
        address = httpx.URL(f"{url.rstrip('/')}/healthz")
        if address.scheme == "http" and address.host not in _THIS_MACHINE:
            sentence = "Put a proxy with TLS in front, and use https: keys now travel in the clear."
            yield Finding("warning", subject, sentence)
        response = httpx.get(address, timeout=_TIMEOUT_S, trust_env=False)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        sentence = f"Start the service, or correct COFLEET_PUBLIC_URL or its proxy: {error}."
        yield Finding("fault", subject, sentence)
        return
    if response.is_success and response.text == '{"status":"ok"}':
        yield Finding("ok", subject, f"{url} leads to cofleet.")
    else:
        sentence = (
            f"Correct COFLEET_PUBLIC_URL or its proxy: {address} gives HTTP "
            f"{response.status_code}, and not cofleet's answer."
        )
        yield Finding("fault", subject, sentence)


def check_mail(settings: ServiceSettings) -> Finding:
    """Check that the mail server lets cofleet in. Nothing is sent."""
    if not settings.smtp_url:
        return Finding("warning", "Mail", "Set COFLEET_SMTP_URL, if people are to get mail.")
    try:
        check_server(settings)
    except SendError as error:
        return Finding("fault", "Mail", f"Check COFLEET_SMTP_URL: {error}.")
    return Finding("ok", "Mail", "The mail server answers.")
