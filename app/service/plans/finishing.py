"""Landing a solved plan a few clusters at a time, or rehearsing that for a dry run."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import msgspec
from sqlalchemy import Connection

from app.service.context import Service
from app.service.draft import Draft
from app.service.plans.landing import Landed, land, record
from app.service.plans.proposals import Proposal
from app.service.plans.solving import solve_parts
from app.store import plans
from app.store.plans import Part, PlanJob

# Bookings wait while a transaction lands its rides, so each lands only about this many.
_RIDES_AT_ONCE = 4000
_GROUPS_READ_AT_ONCE = 200
_ROUNDS = 4


def land_plan(service: Service, job: PlanJob) -> None:
    """A cluster whose plan has gone out of date while it waited is solved again."""
    for round_number in range(_ROUNDS):
        if round_number:
            solve_parts(service, job, _waiting(service, job.id))
        waiting = _waiting(service, job.id)
        if job.request.dry_run:
            _rehearse(service, job.id, waiting)
        else:
            for groups in _chunks(service, job.id, waiting):
                with service.ledger.write(lock_registry=True) as draft:
                    landed = land(draft, groups)
                    record(draft, landed)
                    _report(draft.connection, job.id, landed, _affected_rentals(draft))
        if not _waiting(service, job.id):
            return
    _fail(service, job.id, _waiting(service, job.id), "it kept changing while it was planned")


def _rehearse(service: Service, plan_id: str, waiting: Sequence[Part]) -> None:
    chunks = list(_chunks(service, plan_id, waiting))
    with service.ledger.rehearse() as draft:
        landed = [each for groups in chunks for each in land(draft, groups)]
        affected = _affected_rentals(draft)
    with service.engine.begin() as connection:
        _report(connection, plan_id, landed, affected)


def _waiting(service: Service, plan_id: str) -> list[Part]:
    """The solved parts that may land. Those linked to a failed one fail with it."""
    with service.reading() as connection:
        parts = plans.parts(connection, plan_id)
    broken = {part.linked for part in parts if part.status == "failed"}
    solved = [part for part in parts if part.status == "solved"]
    reason = "it exchanges households with a cluster that could not be planned"
    _fail(service, plan_id, [part for part in solved if part.linked in broken], reason)
    return [part for part in solved if part.linked not in broken]


def _fail(service: Service, plan_id: str, parts: Sequence[Part], reason: str) -> None:
    with service.engine.begin() as connection:
        for part in parts:
            plans.advance_part(connection, plan_id, part.cluster_id, "failed", error=reason)


def _chunks(
    service: Service, plan_id: str, parts: Sequence[Part]
) -> Iterator[list[list[Proposal]]]:
    chunk, rides = [], 0
    for group in _groups(service, plan_id, parts):
        chunk.append(group)
        rides += sum(len(each) for proposal in group for each in proposal.rides.values())
        if rides >= _RIDES_AT_ONCE:
            yield chunk
            chunk, rides = [], 0
    if chunk:
        yield chunk


def _groups(service: Service, plan_id: str, parts: Sequence[Part]) -> Iterator[list[Proposal]]:
    linked = defaultdict(list)
    for part in parts:
        linked[part.linked].append(part.cluster_id)
    groups = list(linked.values())
    for first in range(0, len(groups), _GROUPS_READ_AT_ONCE):
        some = groups[first : first + _GROUPS_READ_AT_ONCE]
        with service.reading() as connection:
            stored = plans.proposals(connection, plan_id, [each for ids in some for each in ids])
        for ids in some:
            if all(each in stored for each in ids):
                yield [msgspec.json.decode(stored[each], type=Proposal) for each in ids]


def _affected_rentals(draft: Draft) -> list[dict[str, Any]]:
    return [
        {**event.data, "change": event.type.removeprefix("rental.")}
        for event in draft.events
        if event.type in ("rental.moved", "rental.displaced")
    ]


def _report(
    connection: Connection, plan_id: str, landed: Sequence[Landed], affected: list[dict[str, Any]]
) -> None:
    plans.add_affected_rentals(connection, plan_id, affected)
    for each in landed:
        plans.advance_part(connection, plan_id, each.before.id, "landed", outcome=each.outcome())
