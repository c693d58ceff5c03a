"""Single values that the service keeps for itself."""

from typing import Literal

from app.repositories.tables import Repository

Fact = Literal[
    # The address under which an admin last added people, for links in mail.
    "site_url",
    # The private key that signs Web Push messages.
    "push_key",
    # The last event that people have been told of.
    "told_until",
    # The time before which places have been blurred.
    "blurred_until",
]


class Facts(Repository):
    """The values, as text."""

    def get(self, name: Fact) -> str | None:
        """Return a value, or None if it has never been set."""
        return next(iter(self._column("facts", "value", name=name)), None)

    def set(self, name: Fact, value: str) -> None:
        """Store a value. It is a conflict if another has changed it since the snapshot."""
        if (old := self.get(name)) is None:
            self._writes.insert("facts", [{"name": name, "value": value}])
        elif old != value:
            row = {"name": name, "value": value, "was_value": old}
            self._writes.update("facts", [row], by="name", expect="value")
