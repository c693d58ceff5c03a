"""The endpoints for webhooks and their delivery log."""

from datetime import tzinfo
from typing import Annotated, Any, NotRequired, get_args

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import ConfigDict, Field
from typing_extensions import TypedDict

from app.api.commands import write
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import Body, Name, PageSize, page
from app.domain.events import EventType
from app.domain.times import to_iso
from app.repositories.webhooks import Delivery, DeliveryStatus, Webhook
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.webhooks import subscriptions
from app.service.webhooks.subscriptions import Backlog, backlogs

router = APIRouter(
    prefix="/v1/admin", tags=["Webhooks"], responses=may_refuse(), route_class=StrictRoute
)

_EVENT_ID = r"^[0-9]{1,18}$"
EventTypes = Annotated[
    list[Name] | None,
    Field(min_length=1, max_length=200, description="The types to send. Null stands for all."),
]
_EXAMPLES: Any = [{"url": "https://example.com/cofleet"}]


class NewWebhook(Body):
    """A request to have events posted to a URL."""

    model_config = ConfigDict(json_schema_extra={"examples": _EXAMPLES})

    url: str = Field(max_length=2000)
    event_types: EventTypes = None


class WebhookChanges(Body):
    """Changes to a webhook. Fields that are left out stay as they are."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"disabled": False}]})

    event_types: EventTypes = None
    disabled: bool = Field(None, description="False resumes it, from where it stopped.")  # type: ignore[assignment]


class WebhookOut(TypedDict):
    """A webhook, with how many of its deliveries are pending and how many were given up."""

    id: str
    url: str
    created_at: str
    disabled: bool
    event_types: list[str] | None
    failing_since: str | None
    pending: int
    failed: int


class IssuedWebhook(WebhookOut):
    """A webhook, with the new `secret` by which the receiver checks signatures."""

    secret: str


class WebhookList(TypedDict):
    """All webhooks, oldest first, and the `event_types` that there are to choose from."""

    webhooks: list[WebhookOut]
    event_types: NotRequired[list[str]]


class AttemptOut(TypedDict):
    """One try at a delivery: the receiver's HTTP status, or else why there was none."""

    at: str
    http_status: int | None
    error: str | None


class DeliveryOut(TypedDict):
    """One event on its way to a webhook, with each try so far."""

    event_id: str
    type: EventType
    status: DeliveryStatus
    next_attempt_at: str | None
    attempts: list[AttemptOut]


class DeliveryPage(TypedDict):
    """A page of deliveries. Send `next` as `after` for older ones; it is null on the last."""

    deliveries: list[DeliveryOut]
    next: str | None


@router.post("/webhooks", status_code=201, response_model=IssuedWebhook)
async def add_webhook(request: Request, body: NewWebhook) -> Response:
    """Adds a webhook, which gets events from now on. Its `secret` is shown only once."""

    def add(uow: UnitOfWork) -> IssuedWebhook:
        webhook = subscriptions.add_webhook(uow, body.url, body.event_types)
        return {**_webhook_out(webhook, Backlog(), uow.zone), "secret": webhook.secret}

    return await write(request, add, 201)


@router.get("/webhooks", response_model=WebhookList)
def list_webhooks(request: Request) -> Response:
    """Lists the webhooks."""
    with context_of(request).reading() as snapshot:
        found, counts = snapshot.webhooks.load(), backlogs(snapshot)
    zone = runtime_of(request).zone
    listed = [_webhook_out(each, counts[key], zone) for key, each in found.items()]
    return json_response({"webhooks": listed, "event_types": get_args(EventType)})


@router.patch("/webhooks/{id}", response_model=WebhookOut)
async def change_webhook(request: Request, id: str, body: WebhookChanges) -> Response:
    """Chooses the types of event that a webhook gets, or disables or resumes it."""

    def change(uow: UnitOfWork) -> WebhookOut:
        webhook = subscriptions.change_webhook(uow, id, body.model_dump(exclude_unset=True))
        return _webhook_out(webhook, backlogs(uow)[id], uow.zone)

    return await write(request, change)


@router.post("/webhooks/{id}/secret", response_model=IssuedWebhook)
async def rotate_webhook_secret(request: Request, id: str) -> Response:
    """Gives a webhook a new `secret`. For 24 hours, deliveries are signed with the old one too."""

    def rotate(uow: UnitOfWork) -> IssuedWebhook:
        webhook = subscriptions.rotate_secret(uow, id)
        return {**_webhook_out(webhook, backlogs(uow)[id], uow.zone), "secret": webhook.secret}

    return await write(request, rotate)


@router.delete("/webhooks/{id}", status_code=204)
async def remove_webhook(request: Request, id: str) -> Response:
    """Deletes a webhook, with its log and whatever it has not delivered yet."""
    return await write(request, lambda uow: subscriptions.remove_webhook(uow, id), 204)


@router.get("/webhooks/{id}/deliveries", response_model=DeliveryPage)
def list_deliveries(
    request: Request,
    id: str,
    status: DeliveryStatus | None = None,
    after: Annotated[str | None, Query(pattern=_EVENT_ID)] = None,
    limit: PageSize = 100,
) -> Response:
    """Lists a webhook's deliveries of the last 30 days, newest first."""
    before = None if after is None else int(after)
    with context_of(request).reading() as snapshot:
        subscriptions.require_webhook(snapshot, id)
        found = snapshot.webhooks.deliveries(id, status, before, limit + 1)
        events = snapshot.feed.load(each.event_id for each in found)
    shown, cursor = page(found, limit, lambda each: str(each.event_id))
    deliveries = [
        _delivery_out(each, events[each.event_id].type, runtime_of(request).zone) for each in shown
    ]
    return json_response(DeliveryPage(deliveries=deliveries, next=cursor))


@router.post(
    "/webhooks/{id}/deliveries/{event_id}/redeliver", status_code=202, response_class=Response
)
async def redeliver(
    request: Request, id: str, event_id: Annotated[str, Path(pattern=_EVENT_ID)]
) -> Response:
    """Sends any event of the feed to the webhook again. This also resumes a disabled webhook."""
    await write(request, lambda uow: subscriptions.redeliver(uow, id, int(event_id)), 202)
    return Response(status_code=202)


def _webhook_out(webhook: Webhook, backlog: Backlog, zone: tzinfo | None) -> WebhookOut:
    return {
        "id": webhook.id,
        "url": webhook.url,
        "created_at": to_iso(webhook.created_at, zone),
        "disabled": webhook.disabled,
        "event_types": list(webhook.event_types) if webhook.event_types else None,
        "failing_since": to_iso(webhook.failing_since, zone) if webhook.failing_since else None,
        "pending": backlog.pending,
        "failed": backlog.failed,
    }


def _delivery_out(delivery: Delivery, kind: EventType, zone: tzinfo | None) -> DeliveryOut:
    return {
        "event_id": str(delivery.event_id),
        "type": kind,
        "status": delivery.status,
        "next_attempt_at": None if delivery.due_at is None else to_iso(delivery.due_at, zone),
        "attempts": [
            {"at": to_iso(it["at"], zone), "http_status": it["http_status"], "error": it["error"]}
            for it in delivery.attempts
        ],
    }
