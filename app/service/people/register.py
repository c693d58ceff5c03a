"""Adding, changing and removing people, and outsiders' applications to rent."""

from collections.abc import Sequence

from app.domain.principals import Role
from app.domain.trips import Contact
from app.repositories.people import Person
from app.repositories.snapshot import Snapshot
from app.service.errors import invalid, not_found
from app.service.keys import checked_subject
from app.service.people.sessions import mail_link
from app.service.transaction.names import PEOPLE
from app.service.transaction.unit_of_work import UnitOfWork

# Anyone may apply, so the list is bounded.
MAX_APPLICATIONS = 500


def add_person(uow: UnitOfWork, email: str, name: str, role: Role, subject: str | None) -> Person:
    """Add a person, and mail them an invitation. A renter with no id gets the person's own."""
    uow.mark_changed(PEOPLE)
    known = uow.people.with_email(email)
    if known and known.is_approved:
        raise invalid("email", "is that of a person who has been added already")
    person_id = known.id if known else uow.ids.short()
    subject = checked_subject(uow, role, subject, person_id)
    person = Person(person_id, email, name, role, subject, True, uow.now, uow.feed.last_id())
    uow.people.save(person)
    mail_link(uow, person, "invitation")
    return person


def add_contacts(uow: UnitOfWork, contacts: Sequence[Contact]) -> tuple[int, int]:
    """Add or rename the people of a households file, and mail nobody.

    Return how many that changes, and how many are passed over since their address is another's.
    """
    known = {each.email: each for each in uow.people.find(emails={it.email for it in contacts})}
    last_event, taken = uow.feed.last_id(), 0
    changed: dict[str, Person] = {}
    for household_id, email, name in contacts:
        if (old := changed.get(email) or known.get(email)) is None or not old.is_approved:
            person_id = old.id if old else uow.ids.short()
            shown = name or email.partition("@")[0]
            changed[email] = Person(
                person_id, email, shown, "household", household_id, True, uow.now, last_event
            )
        elif old.principal.household_id != household_id:
            taken += 1
        elif name and name != old.name:
            changed[email] = old._replace(name=name)
    if changed:
        uow.mark_changed(PEOPLE)
        uow.people.save(*changed.values())
    return len(changed), taken


def change_person(uow: UnitOfWork, person_id: str, email: str | None, name: str | None) -> Person:
    """Correct a person's address or name. What the old address gave access to ends."""
    uow.mark_changed(PEOPLE)
    person = require_person(uow, person_id)
    if email and email != person.email:
        if uow.people.with_email(email):
            raise invalid("email", "is that of another person")
        _end_access(uow, person)
    uow.people.save(new := person._replace(email=email or person.email, name=name or person.name))
    return new


def remove_people(uow: UnitOfWork, people: Sequence[Person]) -> None:
    """Delete people, and end their sessions and the calendar links that they made."""
    uow.mark_changed(PEOPLE)
    for each in people:
        _end_access(uow, each)
    uow.people.remove(*people)


def _end_access(uow: UnitOfWork, person: Person) -> None:
    uow.keys.revoke_links_of(uow.keys.of_person(person.id), uow.now)
    uow.keys.forget_all_of_person(person.id)


def apply_to_rent(uow: UnitOfWork, email: str, name: str) -> None:
    """Note that an outsider asks to become a renter, unless the address is known."""
    waiting = uow.people.find(is_approved=False, limit=MAX_APPLICATIONS)
    if len(waiting) < MAX_APPLICATIONS and not uow.people.with_email(email):
        uow.mark_changed(PEOPLE)
        key = uow.ids.short()
        uow.people.save(Person(key, email, name, "renter", key, False, uow.now, uow.feed.last_id()))


def invite(uow: UnitOfWork, person_id: str) -> Person:
    """Mail a person an invitation. An applicant becomes a renter by it."""
    person = require_person(uow, person_id)
    if not person.is_approved:
        return add_person(uow, person.email, person.name, person.role, person.subject)
    uow.require_unchanged(PEOPLE)
    mail_link(uow, person, "invitation")
    return person


def require_person(snapshot: Snapshot, person_id: str | None) -> Person:
    """Return a person, or refuse if there is no such person."""
    if (person := snapshot.people.get(person_id)) is None:
        raise not_found("person")
    return person
