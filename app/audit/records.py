"""The rules that the stored rows must keep, whatever the drive times. They cover history too."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from app.repositories.tables import Row, Tables, above, among

_LIVE = ("held", "confirmed")
_ON_SCHEDULE = (*_LIVE, "returned")
_ROWS_AT_ONCE = 5000
_VEHICLES_AT_ONCE = 100


def record_faults(tables: Tables, now: int) -> Iterator[str]:
    """Describe each stored row that breaks one of the rules."""
    vehicles = {row.id: row for row in tables.find("vehicles", "-free_windows", "id")}
    ids = list(vehicles)
    for first in range(0, len(ids), _VEHICLES_AT_ONCE):
        yield from _commitment_faults(
            tables, [vehicles[it] for it in ids[first : first + _VEHICLES_AT_ONCE]]
        )
    after = ""
    while rentals := tables.find("rentals", order="id", limit=_ROWS_AT_ONCE, id=above(after)):
        after, chosen = rentals[-1].id, among(each.id for each in rentals)
        commitments = {row.id: row for row in tables.find("commitments", id=chosen, kind="rental")}
        for each in rentals:
            for fault in _rental_faults(
                each, commitments.get(each.id), vehicles.get(each.vehicle_id), now
            ):
                yield f"rental {each.id!r} {fault}"
    yield from _waiting_faults(tables)
    yield from _fleet_faults(tables, vehicles)


def _commitment_faults(tables: Tables, vehicles: list[Row]) -> Iterator[str]:
    chosen, own = among(each.id for each in vehicles), defaultdict(list)
    rows = tables.find("commitments", "-ride", "starts_at ends_at id", vehicle_id=chosen)
    rented = among(row.id for row in rows if row.kind == "rental" and not row.past)
    status_of = dict(tables.find("rentals", "id status", id=rented))
    for row in rows:
        own[row.vehicle_id].append(row)
    for vehicle in vehicles:
        name, busy_until = f"vehicle {vehicle.id!r}", 0
        for it in own[vehicle.id]:
            if it.standing == "kept" and it.starts_at < it.ends_at:
                if it.starts_at < busy_until:
                    yield f"{name} is booked twice: {it.kind} {it.id!r} starts too early"
                busy_until = max(busy_until, it.ends_at)
            status = status_of.get(it.id, "not stored")
            if it.kind == "rental" and not it.past and status not in _ON_SCHEDULE:
                yield f"{name} is kept for rental {it.id!r}, which is {status}"
            if it.ends_at > vehicle.since if it.past else it.ends_at < vehicle.since:
                yield f"{name} has the wrong history flag on {it.kind} {it.id!r}"
        markers = sum(
            it.kind == "reposition" and it.is_incident and not it.past for it in own[vehicle.id]
        )
        if markers > 1:
            yield f"{name} has {markers} markers of where it is, which would make a trail"


def _rental_faults(it: Row, commitment: Row | None, vehicle: Row | None, now: int) -> Iterator[str]:
    if it.status in _ON_SCHEDULE and commitment is None:
        yield f"is {it.status}, but is on no vehicle's schedule"
    elif it.status in _ON_SCHEDULE and commitment and not _agrees(it, commitment):
        yield f"differs from its commitment on vehicle {commitment.vehicle_id!r}"
    if it.starts_at < it.earliest_departure or it.starts_at + it.duration_s > it.latest_arrival:
        yield "is outside the window that was asked for"
    if it.status == "held" and it.due_at is None:
        yield "is held with no expiry"
    is_to_come = it.status in _LIVE and it.starts_at > now and it.picked_up_at is None
    if vehicle and it.cluster_id != vehicle.cluster_id and (is_to_come or not vehicle.registered):
        yield f"pays cluster {it.cluster_id!r}, which does not own its vehicle"
    if it.own_cluster_id is not None and it.price_minor:
        yield "is its owners' own use, but has a price"
    if any(each["at"] > (it.last_charge_at or 0) for each in it.charges):
        yield "has a charge that statements would miss"
    price_minor = it.price_minor if it.status == "returned" and not it.is_posted else 0
    if (
        it.status not in _LIVE
        and price_minor + sum(each["amount_minor"] for each in it.charges) < 0
    ):
        yield f"is {it.status}, and has been refunded more than it was charged"


def _agrees(rental: Row, commitment: Row) -> bool:
    start, ends_at = rental.starts_at, rental.starts_at + rental.duration_s
    if rental.picked_up_at is not None:
        ends_at = rental.due_at if rental.returned_at is None else max(rental.returned_at, start)
    shared = "vehicle_id standing origin_lat origin_lon destination_lat destination_lon"
    return (
        all(getattr(rental, name) == getattr(commitment, name) for name in shared.split())
        and commitment.starts_at in (start, max(start, rental.picked_up_at or 0))
        and commitment.ends_at == ends_at
    )


def _waiting_faults(tables: Tables) -> Iterator[str]:
    rows = tables.find("waiting_requests", "id status rental_id", "id")
    holds = among(each.rental_id for each in rows if each.rental_id)
    stored = {each.id for each in tables.find("rentals", "id", id=holds)}
    for each in rows:
        if (each.status == "offered") != (each.rental_id in stored):
            name = f"waiting request {each.id!r}"
            yield f"{name} is {each.status}, which does not agree with its hold"


def _fleet_faults(tables: Tables, vehicles: dict[str, Row]) -> Iterator[str]:
    running = [each for each in vehicles.values() if not each.retired]
    sizes = Counter(each.cluster_id for each in running)
    registered = Counter(each.cluster_id for each in running if each.registered)
    counted = dict(tables.find("ownership", "cluster_id fleet_size", "since"))
    for key, summary in tables.find("clusters", "id summary", "id"):
        has = f"cluster {key!r} has {sizes[key]} vehicles in service"
        if sizes[key] != (planned := summary["fleet_size"] if summary else registered[key]):
            yield f"{has}, but its plan has {planned}"
        if sizes[key] != counted.get(key, 0):
            yield f"{has}, but its statements count {counted.get(key, 0)}"
    has_register = any(each.registered for each in vehicles.values())
    if has_register and not tables.find("jobs", "key", kind="adoption"):
        for each in running:
            if not each.registered:
                yield f"vehicle {each.id!r} is in service, but is not in the register"
    for (vehicle_id,) in tables.find("progress", "vehicle_id", "vehicle_id"):
        if vehicle_id not in vehicles:
            yield f"a position is kept for vehicle {vehicle_id!r}, which does not exist"
    for key in tables.find("keys", "id subject", "id", role="vehicle"):
        if key.subject not in vehicles:
            yield f"key {key.id!r} is for vehicle {key.subject!r}, which does not exist"
    (scheme,) = tables.find("scheme", "revision")
    for each in vehicles.values():
        if each.version > scheme.revision:
            yield f"vehicle {each.id!r} has a version which is past the scheme's revision"
