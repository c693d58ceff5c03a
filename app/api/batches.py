"""Carrying a batch of bookings through its slices."""

import time
from collections.abc import Sequence
from functools import partial
from http import HTTPStatus

import msgspec
from fastapi import Request

from app.api.auth import act_of, party_of
from app.api.commands import until_decided
from app.api.idempotency import idempotency_key_of
from app.api.responses import problem_response
from app.api.runtime import runtime_of
from app.service.errors import RefusedError, overloaded
from app.service.rentals.batch import Batch, Item
from app.service.views import BatchOut

BATCH_LIMIT_S = 120.0


async def book_batch(request: Request, items: Sequence[Item]) -> BatchOut:
    """Book the items a slice at a time. One caller's batches take turns with each other.

    A batch that is cut short fails if its Idempotency-Key lets it go on later. With no key, it
    answers with what it has booked, and gives the failure as the result of the rest.
    """
    runtime, party, key = runtime_of(request), party_of(request), idempotency_key_of(request)
    batch, deadline = Batch(items, key), time.monotonic() + BATCH_LIMIT_S
    await runtime.routing.run(party, partial(batch.prepare, runtime.context))
    try:
        while submission := batch.next_slice():
            async with runtime.batches.place(party):
                if time.monotonic() > deadline:
                    raise overloaded()
                submission = submission._replace(act=act_of(request))
                batch.record(await until_decided(request, runtime.commits, submission))
    except Exception as error:
        if not batch.decided:
            raise
        problem = msgspec.json.decode(problem_response(error).body)
        if key is None:
            batch.give_up(problem)
        elif problem["status"] == HTTPStatus.SERVICE_UNAVAILABLE:
            detail = (
                f"The batch was cut short after {batch.decided} of its requests. "
                "Send it again with the same Idempotency-Key, and it will go on from there."
            )
            raise RefusedError(problem["code"], detail) from None
        else:
            raise
    return batch.answer()
