"""People, and the devices on which they get notices."""

from collections.abc import Iterable
from typing import NamedTuple

from app.domain.principals import Principal, Role
from app.repositories.columns import record_of
from app.repositories.tables import Repository, above, among, if_given


class Person(NamedTuple):
    """Somebody who may sign in, and who is told of what concerns them."""

    id: str
    # In lower case.
    email: str
    name: str
    role: Role
    # The household or renter that they act for.
    subject: str | None
    # False while an outsider's application waits.
    is_approved: bool
    created_at: int
    # They are told only of the events after this one.
    after_event: int
    # The notices that they do not want, each as a channel and a kind, such as "mail:booked".
    muted: tuple[str, ...] = ()

    @property
    def principal(self) -> Principal:
        """Whom they act as."""
        return Principal(self.role, self.subject, person_id=self.id)


class Device(NamedTuple):
    """A browser's subscription to Web Push."""

    id: str
    person_id: str
    endpoint: str
    p256dh: str
    auth: str
    # The session that subscribed it. Ending that, as for a lost phone, stops its notices.
    key_id: str


class People(Repository):
    """The people. Removing one also removes their devices and their unsent messages."""

    def get(self, person_id: str | None) -> Person | None:
        """Return a person, or None if there is no such person."""
        return next(iter(self.find(ids=[person_id] if person_id else [])), None)

    def with_email(self, email: str) -> Person | None:
        """Return whoever has this address, in any letter case."""
        return next(iter(self.find(emails=[email.lower()])), None)

    def find(
        self,
        *,
        ids: Iterable[str] | None = None,
        emails: Iterable[str] | None = None,
        subjects: Iterable[str] | None = None,
        is_approved: bool | None = None,
        after: str = "",
        limit: int | None = None,
    ) -> list[Person]:
        """Return the matching people, in order of id."""
        chosen = {"id": above(after) if after else among(ids), "email": among(emails)}
        chosen |= {"subject": among(subjects), "is_approved": if_given(is_approved)}
        return [record_of(Person, row) for row in self._find("people", "", "id", limit, **chosen)]

    def of(self, role: Role, subject: str) -> list[Person]:
        """Return the people of one household or renter."""
        return [each for each in self.find(subjects=[subject]) if each.role == role]

    def first_event_wanted(self) -> int | None:
        """Return the event after which anybody is to be told, or None if there is nobody."""
        found = self._column("people", "after_event", order="after_event", limit=1)
        return next(iter(found), None)

    def save(self, *people: Person) -> None:
        """Add or change people."""
        self._writes.upsert("people", [each._asdict() for each in people])

    def remove(self, *people: Person) -> None:
        """Delete people."""
        self._writes.delete("people", [{"id": each.id} for each in people])

    def devices(self, person_ids: Iterable[str]) -> list[Device]:
        """Return these people's devices."""
        rows = self._find("devices", order="id", person_id=among(person_ids))
        return [record_of(Device, row) for row in rows]

    def save_device(self, device: Device) -> None:
        """Store a subscription, in place of any that the same browser had."""
        self._writes.upsert("devices", [device._asdict()])

    def remove_devices(self, **where: str) -> None:
        """Delete the device of this `id`, or those of this `key_id`."""
        self._writes.delete_all("devices", **where)
