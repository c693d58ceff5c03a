"""The messages that wait to be sent to people. One that has been sent is not kept."""

from typing import Literal, NamedTuple

from app.repositories.columns import record_of
from app.repositories.tables import NOT_NULL, Repository, below, between

MAIL = "mail"


class Message(NamedTuple):
    """A mail or a push. Its id is the same on every try, so a repeat can be told."""

    id: str
    person_id: str
    # `MAIL`, or the id of a device.
    channel: str
    # The last two get a link for signing in, which is made as they are sent and so is not stored.
    kind: Literal["notice", "sign_in", "invitation"]
    subject: str
    body: str
    # What follows the service's address in a notice's link.
    link: str
    created_at: int
    # None once it has been given up.
    due_at: int | None
    failures: int = 0
    error: str | None = None


class Messages(Repository):
    """The unsent messages."""

    def due(self, channel: str, now: int, limit: int) -> list[Message]:
        """Return the first messages that are due on a channel."""
        return self._where("due_at id", limit, channel=channel, due_at=between(0, now))

    def channels_due(self, now: int) -> set[str]:
        """Return the channels on which something is due."""
        counts = self._tables.totals("messages", by="channel", due_at=between(0, now))
        return {channel for (channel,) in counts}

    def failing_mail(self) -> list[Message]:
        """Return the mail that has been tried in vain, oldest first."""
        return self._where("created_at id", None, channel=MAIL, error=NOT_NULL)

    def to(self, person_id: str) -> list[Message]:
        """Return a person's unsent messages."""
        return self._where("id", None, person_id=person_id)

    def add(self, *messages: Message) -> None:
        """Queue messages."""
        self._writes.insert("messages", [each._asdict() for each in messages])

    def put_off(self, *messages: Message) -> None:
        """Store when these are next due, and why they failed."""
        rows = [
            {"id": it.id, "due_at": it.due_at, "failures": it.failures, "error": it.error}
            for it in messages
        ]
        self._writes.update_any("messages", rows, by="id")

    def remove(self, message: Message) -> None:
        """Delete a message."""
        self._writes.delete("messages", [{"id": message.id}])

    def forget_given_up(self, before: int) -> None:
        """Delete the messages of before this time that were given up."""
        self._writes.delete_all("messages", due_at=None, created_at=below(before))

    def _where(self, order: str, limit: int | None, **where: object) -> list[Message]:
        return [record_of(Message, it) for it in self._find("messages", "", order, limit, **where)]
