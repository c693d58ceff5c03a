"""Turning the event feed into notices: one for each person, however many journeys are touched."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import get_args

from app.domain.events import Event
from app.domain.principals import Principal
from app.domain.rentals import household_of_renter, member_renter_id
from app.domain.times import HOUR_S
from app.repositories.jobs import Job
from app.repositories.messages import MAIL, Message
from app.repositories.people import Person
from app.repositories.snapshot import Snapshot
from app.service.context import AppContext
from app.service.notices.news import Kind, News, Newsroom
from app.service.people.sessions import sessions_of
from app.service.transaction.transaction import QUEUED_EVENTS
from app.service.transaction.unit_of_work import UnitOfWork

KINDS: tuple[Kind, ...] = get_args(Kind)
# The kind of job that reminds of one rental.
REMINDER = "reminder"
_REMINDED_BEFORE_S = HOUR_S
_EVENTS_AT_ONCE = 20_000
_BAD_NEWS = ("rental.at_risk", "trip.at_risk")
_GOOD_NEWS = ("rental.recovered", "trip.recovered")


def tell_people(context: AppContext) -> None:
    """Queue the notices for the new events, in the commit that marks those as told."""
    context.transactions.write(_tell, fleet=False)


def _tell(uow: UnitOfWork) -> None:
    # A large change reaches the feed in parts, and is told once it is whole.
    if (first := uow.people.first_event_wanted()) is None or uow.jobs.keys(QUEUED_EVENTS):
        return
    cursor = max(first, int(uow.facts.get("told_until") or 0))
    if not (numbered := uow.feed.after(cursor, _EVENTS_AT_ONCE)):
        return
    uow.facts.set("told_until", str(numbered[-1][0]))
    named = defaultdict(list)
    for number, event in numbered:
        if event.data.keys() & {"rental_id", "trip_id"} or event.type == "invoice.issued":
            for party in _parties(event):
                named[party].append((number, event))
    newsroom = Newsroom(uow, [event for _, event in numbered])
    for person in uow.people.find(subjects={it.subject or "" for it in named}, is_approved=True):
        own = named.get(Principal(person.role, person.subject), [])
        events = [event for number, event in own if number > person.after_event]
        _queue(uow, person, _latest_news(newsroom, events))
        _plan_reminders(uow, events)


def _parties(event: Event) -> set[Principal]:
    parties = {Principal("household", each) for each in event.household_ids}
    return parties | {_party_of(event.renter_id)} if event.renter_id else parties


def _party_of(renter_id: str) -> Principal:
    """A household that has left is nobody's party, since another may have its id by now."""
    household_id = household_of_renter(renter_id)
    if household_id and renter_id == member_renter_id(household_id):
        return Principal("household", household_id)
    return Principal("renter", renter_id)


def _latest_news(newsroom: Newsroom, events: Iterable[Event]) -> list[News]:
    """Tell of each journey how it ended up. Trouble that is over before it is told is no news."""
    untold: dict[tuple[str, ...], list[Event]] = defaultdict(list)
    for event in events:
        names = "rental_id", "trip_id", "invoice_id", "waiting_id"
        journey = next(((name, event.data[name]) for name in names if event.data.get(name)), ())
        own = untold[journey]
        if own and own[-1].type in _BAD_NEWS and event.type in _GOOD_NEWS:
            own.pop()
        elif own and own[-1].type == event.type:
            # After two moves, the time that it has moved from is the one that they knew.
            was = {name: it for name, it in own[-1].data.items() if name.startswith("previous_")}
            own[-1] = event._replace(data=event.data | was)
        else:
            own.append(event)
    latest = (
        next(filter(None, map(newsroom.news_of, reversed(it))), None) for it in untold.values()
    )
    return list(filter(None, latest))


def _queue(uow: UnitOfWork, person: Person, news: Sequence[News]) -> None:
    """Queue one message for each of a person's channels, with what they want to get there."""
    if not news:
        return
    signed_in = {each.id for each in sessions_of(uow, person.id, uow.now)}
    channels = {it.id: "push" for it in uow.people.devices([person.id]) if it.key_id in signed_in}
    for channel, name in (
        {MAIL: "mail"} if uow.settings.smtp_url else {}
    ).items() | channels.items():
        wanted = [each for each in news if f"{name}:{each.kind}" not in person.muted]
        if wanted := sorted(wanted, key=lambda each: KINDS.index(each.kind)):
            first, more = wanted[0], len(wanted) - 1
            subject = first.headline + (f", and {more} more" if more else "")
            text = subject, _body(wanted), first.link
            now = uow.now
            uow.messages.add(Message(uow.new_id(), person.id, channel, "notice", *text, now, now))


def _body(news: Sequence[News]) -> str:
    """Give the reason and the advice once for the journeys that share them."""
    groups = defaultdict(list)
    for each in news:
        groups[f"{each.why} {each.advice}".strip()].append(f"{each.headline}.")
    return "\n\n".join("\n".join([*headlines, text]) for text, headlines in groups.items())


def _plan_reminders(uow: UnitOfWork, events: Iterable[Event]) -> None:
    """A rental that is booked shortly before it starts needs none."""
    timed = ("rental.confirmed", "rental.amended", "rental.moved")
    for rental in uow.rentals.load(
        {it.data["rental_id"] for it in events if it.type in timed}
    ).values():
        if (due_at := rental.start - _REMINDED_BEFORE_S) > uow.now:
            uow.jobs.put(Job(REMINDER, rental.id, due_at))


def remind(context: AppContext, job: Job) -> None:
    """Queue the reminder of a rental, if that still stands and is about to start."""

    def queue(uow: UnitOfWork) -> None:
        rental = uow.rentals.get(job.key)
        is_soon = rental is not None and 0 < rental.start - uow.now <= _REMINDED_BEFORE_S
        if rental and is_soon and rental.status == "confirmed" and not rental.at_risk:
            for person in _people_of(uow, rental.renter_id or ""):
                _queue(uow, person, [Newsroom(uow, []).reminder_of(rental)])
        uow.jobs.remove(job)

    context.transactions.write(queue, fleet=False)


def _people_of(snapshot: Snapshot, renter_id: str) -> list[Person]:
    party = _party_of(renter_id)
    return snapshot.people.of(party.role, party.subject or "")
