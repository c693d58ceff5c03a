"""Sending mail through the scheme's SMTP server."""

import asyncio
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate, parseaddr
from urllib.parse import unquote, urlsplit

import aiosmtplib

from app.service.ports import Mail, SendError
from app.service.settings import ServiceSettings

_TIMEOUT_S = 20
_LONGEST_LINE = 998
_FOR_GOOD = 500


def send_mail(settings: ServiceSettings, mail: Mail) -> None:
    """Hand a mail to the server, or raise SendError."""
    asyncio.run(_talk(settings, compose(settings.mail_from or "", mail), mail.address))


def check_server(settings: ServiceSettings) -> None:
    """Connect and log in without sending anything, or raise SendError."""
    asyncio.run(_talk(settings, None, ""))


def compose(sender: str, mail: Mail) -> EmailMessage:
    """Build a plain-text mail. What users wrote stays text, in its headers too."""
    policy = SMTP.clone(cte_type="7bit")
    if (sender + mail.subject + mail.body).isascii():
        # It needs no encoding then, and its link stays on one line.
        policy = policy.clone(max_line_length=_LONGEST_LINE)
    message = EmailMessage(policy)
    message["From"] = sender
    # With no name: folding a long one can let it out of its quotes.
    message["To"] = mail.address
    message["Subject"] = _header_text(mail.subject)
    message["Date"] = formatdate(usegmt=True)
    message["Message-ID"] = f"<{mail.id}@{parseaddr(sender)[1].rpartition('@')[2]}>"
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(mail.body)
    return message


def _header_text(text: str) -> str:
    """Put text on one line, and break up "=?", which would be decoded into anything at all."""
    return " ".join(text.split()).replace("=?", "= ?")


async def _talk(settings: ServiceSettings, message: EmailMessage | None, recipient: str) -> None:
    if not settings.smtp_url:
        raise SendError("COFLEET_SMTP_URL is not set", "server")
    url = urlsplit(settings.smtp_url)
    is_secure, is_local = url.scheme == "smtps", url.hostname in ("localhost", "127.0.0.1", "::1")
    client = aiosmtplib.SMTP(
        hostname=url.hostname,
        port=url.port or (465 if is_secure else 25),
        username=url.username and unquote(url.username),
        password=url.password and unquote(url.password),
        use_tls=is_secure,
        # A password never crosses a network in the clear. With none, TLS is used if it is offered.
        start_tls=False if is_secure or is_local else (True if url.password else None),
        timeout=_TIMEOUT_S,
    )
    try:
        async with client:
            if message:
                sender = parseaddr(settings.mail_from or "")[1]
                await client.sendmail(sender, [recipient], message.as_bytes())
    except aiosmtplib.SMTPRecipientsRefused as error:
        refusal = error.recipients[0]
        # Class 5.7 is the server's policy, such as against relaying, and no fault of the address.
        is_final = refusal.code >= _FOR_GOOD and not refusal.message.startswith("5.7")
        detail = f"the mail server refused the address: {refusal.code} {refusal.message[:200]}"
        raise SendError(detail, "address" if is_final else "message") from None
    except aiosmtplib.SMTPDataError as error:
        raise SendError(f"the mail server refused it: {error.message[:200]}", "message") from None
    except (aiosmtplib.SMTPException, OSError) as error:
        raise SendError(f"the mail server failed: {str(error)[:200]}", "server") from None
