"""The endpoints for webhooks and their delivery log."""

from datetime import tzinfo
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import ConfigDict, Field
from typing_extensions import TypedDict

from app.api.commands import write
from app.api.responses import json_response, may_refuse
from app.api.routing import StrictRoute
from app.api.runtime import context_of, runtime_of
from app.api.schemas.fields import Body, PageSize, page
from app.domain.events import EventType
from app.domain.times import to_iso
from app.repositories.webhooks import Delivery, DeliveryStatus, Webhook
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.webhooks import subscriptions

router = APIRouter(
    prefix="/v1/admin", tags=["Webhooks"], responses=may_refuse(), route_class=StrictRoute
)

_EVENT_ID = r"^[0-9]{1,18}$"
_EXAMPLES: Any = [{"url": "https://example.com/cofleet"}]


class NewWebhook(Body):
    """A request to have every event posted to a URL."""

    model_config = ConfigDict(json_schema_extra={"examples": _EXAMPLES})

    url: str = Field(max_length=2000)


class WebhookOut(TypedDict):
    """A webhook, with how many of its deliveries are pending and how many were given up."""

    id: str
    url: str
    created_at: str
    disabled: bool
    pending: int
    failed: int


class IssuedWebhook(WebhookOut):
    """A new webhook, with the `secret` by which the receiver checks signatures."""

    secret: str


class WebhookList(TypedDict):
    """All webhooks, oldest first."""

    webhooks: list[WebhookOut]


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
    """Adds a webhook, which gets every event from now on. Its `secret` is shown only once."""

    def add(uow: UnitOfWork) -> IssuedWebhook:
        webhook = subscriptions.add_webhook(uow, body.url)
        return {**_webhook_out(webhook, {}, uow.zone), "secret": webhook.secret}

    return await write(request, add, 201)


@router.get("/webhooks", response_model=WebhookList)
def list_webhooks(request: Request) -> Response:
    """Lists the webhooks."""
    with context_of(request).reading() as snapshot:
        found, counts = snapshot.webhooks.load(), snapshot.webhooks.count_undelivered()
    zone = runtime_of(request).zone
    return json_response({"webhooks": [_webhook_out(it, counts, zone) for it in found.values()]})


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


def _webhook_out(
    webhook: Webhook, counts: dict[tuple[str, ...], int], zone: tzinfo | None
) -> WebhookOut:
    return {
        "id": webhook.id,
        "url": webhook.url,
        "created_at": to_iso(webhook.created_at, zone),
        "disabled": webhook.disabled,
        "pending": counts.get((webhook.id, "pending"), 0),
        "failed": counts.get((webhook.id, "failed"), 0),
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
