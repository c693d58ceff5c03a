"""The ways to reach a person."""

from dataclasses import dataclass

from app.outgoing.mail import send_mail
from app.outgoing.push import send_push
from app.service.ports import Mail, Push, Reply
from app.service.settings import ServiceSettings


@dataclass(frozen=True)
class NetworkMessenger:
    """Sends through the scheme's mail server, and through browsers' push services."""

    settings: ServiceSettings

    def mail(self, mail: Mail) -> None:
        """Send a mail, or raise SendError."""
        send_mail(self.settings, mail)

    def push(self, push: Push) -> Reply:
        """Send a push message."""
        return send_push(self.settings.allowed_webhook_networks, push)
