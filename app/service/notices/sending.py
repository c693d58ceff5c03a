"""Sending queued messages at least once. Mail is one job, and each device is another."""

import logging
from functools import partial
from http import HTTPStatus

from app.domain.times import DAY_S
from app.repositories.jobs import Job
from app.repositories.messages import MAIL, Message
from app.repositories.people import Person
from app.service.context import AppContext
from app.service.people.sessions import issue_token, link_url, site_url
from app.service.ports import Mail, Push, SendError
from app.service.transaction.unit_of_work import UnitOfWork

log = logging.getLogger(__name__)

# The kind of job that sends what is due on one channel.
SENDING = "messages"
_LONGEST_WAIT_S = 60
_AT_ONCE = 1000
# Push services take 4,096 bytes, and a character may need six of them in JSON.
_PUSHED_SUBJECT, _PUSHED_BODY = 150, 400


def queue_sending(context: AppContext) -> None:
    """Queue a job for each channel that has something due."""

    def queue(uow: UnitOfWork) -> None:
        if channels := uow.messages.channels_due(uow.now):
            uow.jobs.add(*(Job(SENDING, it) for it in sorted(channels - uow.jobs.keys(SENDING))))

    context.transactions.write(queue, fleet=False)


def send_messages(context: AppContext, job: Job) -> None:
    """Send what is due on a channel, until its server fails."""
    with context.reading(is_brief=True) as snapshot:
        due = snapshot.messages.due(job.key, context.clock(), _AT_ONCE)
        site = site_url(snapshot, context.settings)
    send = _mail if job.key == MAIL else _push
    for position, message in enumerate(due):
        with context.reading() as snapshot:
            person = snapshot.people.get(message.person_id)
        if context.stopping.is_set():
            return
        try:
            if person:
                send(context, message, person, site)
        except SendError as error:
            log.warning("a message could not be sent", extra={"scope": error.scope})
            failed = due[position:] if error.scope == "server" else [message]
            context.transactions.write(partial(_put_off, failed, error), fleet=False)
            if error.scope == "server":
                return
        else:
            context.transactions.write(partial(_remove, message), fleet=False)


def _remove(message: Message, uow: UnitOfWork) -> None:
    uow.messages.remove(message)


def _put_off(messages: list[Message], error: SendError, uow: UnitOfWork) -> None:
    """Mail is tried for as long as it takes. A push is of no use after a day."""

    def later(message: Message) -> Message:
        is_stale = message.channel != MAIL and message.created_at < uow.now - DAY_S
        wait_s = min(2 ** min(message.failures + 1, 16), _LONGEST_WAIT_S)
        due_at = None if is_stale or error.scope == "address" else uow.now + wait_s
        return message._replace(due_at=due_at, failures=message.failures + 1, error=str(error))

    uow.messages.put_off(*map(later, messages))


def _mail(context: AppContext, message: Message, person: Person, site: str) -> None:
    if (kind := message.kind) == "notice":
        end = f"{site}{message.link}\n\nChoose what you are told of at {site}#tab=Account"
    else:
        token = context.transactions.write(lambda uow: issue_token(uow, person, kind), fleet=False)
        end = link_url(site, token)
    body = f"Hello {person.name},\n\n{message.body}\n\n{end}\n"
    context.messenger.mail(Mail(message.id, person.email, message.subject, body))


def _push(context: AppContext, message: Message, person: Person, site: str) -> None:
    with context.reading() as snapshot:
        devices = [it for it in snapshot.people.devices([person.id]) if it.id == message.channel]
        key = snapshot.facts.get("push_key")
    if not (devices and key):
        return
    content = {
        "id": message.id,
        "title": message.subject[:_PUSHED_SUBJECT],
        "body": message.body[:_PUSHED_BODY],
        "link": message.link,
    }
    reply = context.messenger.push(Push(devices[0], content, key, site))
    if reply.http_status in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
        remove = lambda uow: uow.people.remove_devices(id=message.channel)  # noqa: E731
        context.transactions.write(remove, fleet=False)
    elif not HTTPStatus.OK <= (reply.http_status or 0) < HTTPStatus.MULTIPLE_CHOICES:
        raise SendError(reply.error or f"the push service answered {reply.http_status}", "server")
