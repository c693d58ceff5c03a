"""The rules that SQL alone can audit. They cover history too."""

from collections.abc import Iterator

from sqlalchemy import Connection, text

_ON_SCHEDULE = "('held', 'confirmed', 'returned')"

# Each query finds the rows that break a rule, and their columns fill in its message.
_RULES = {
    "vehicle {!r} is booked twice: {} {!r} starts before an earlier commitment has ended": """
        SELECT vehicle_id, kind, id FROM (
            SELECT vehicle_id, kind, id, starts_at, max(ends_at) OVER (
                PARTITION BY vehicle_id ORDER BY starts_at, ends_at, id
                ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
            ) AS busy_until
            FROM commitments WHERE NOT at_risk AND starts_at < ends_at
        ) AS ordered WHERE starts_at < busy_until
    """,
    "rental {!r} is {}, but is on no vehicle's schedule": f"""
        SELECT id, status FROM rentals r WHERE status IN {_ON_SCHEDULE}
        AND NOT EXISTS (SELECT FROM commitments WHERE id = r.id AND kind = 'rental')
    """,
    "vehicle {!r} is kept for rental {!r}, which is {}": f"""
        SELECT c.vehicle_id, id, coalesce(r.status, 'not stored')
        FROM commitments c LEFT JOIN rentals r USING (id)
        WHERE c.kind = 'rental' AND NOT c.past AND coalesce(r.status, '') NOT IN {_ON_SCHEDULE}
    """,
    "rental {!r} differs from its commitment on vehicle {!r}": f"""
        SELECT id, c.vehicle_id FROM rentals r JOIN commitments c USING (id)
        WHERE r.status IN {_ON_SCHEDULE} AND (
            (r.vehicle_id, r.at_risk) <> (c.vehicle_id, c.at_risk)
            OR c.starts_at NOT IN (r.starts_at, greatest(r.starts_at, r.picked_up_at))
            OR (r.origin_lat, r.origin_lon, r.destination_lat, r.destination_lon)
                <> (c.origin_lat, c.origin_lon, c.destination_lat, c.destination_lon)
            OR c.ends_at IS DISTINCT FROM CASE
                WHEN r.picked_up_at IS NULL THEN r.starts_at + r.duration_s
                WHEN r.returned_at IS NULL THEN r.due_at
                ELSE greatest(r.returned_at, r.starts_at)
            END
        )
    """,
    "rental {!r} is outside the window that was asked for": """
        SELECT id FROM rentals
        WHERE starts_at < earliest_departure OR starts_at + duration_s > latest_arrival
    """,
    "rental {!r} is held with no expiry": """
        SELECT id FROM rentals WHERE status = 'held' AND due_at IS NULL
    """,
    "rental {!r} pays cluster {!r}, which does not own its vehicle": """
        SELECT r.id, r.cluster_id FROM rentals r JOIN vehicles v ON v.id = r.vehicle_id
        WHERE r.cluster_id <> v.cluster_id AND (NOT v.registered OR (
            r.status IN ('held', 'confirmed') AND r.starts_at > :now AND r.picked_up_at IS NULL
        ))
    """,
    "rental {!r} is its owners' own use, but has a price": """
        SELECT id FROM rentals WHERE own_cluster_id IS NOT NULL AND price_minor <> 0
    """,
    "rental {!r} has a charge that statements would miss": """
        SELECT DISTINCT id FROM rentals, jsonb_array_elements(charges) AS charge
        WHERE (charge ->> 'at')::bigint > coalesce(last_charge_at, 0)
    """,
    "rental {!r} is {}, and has been refunded more than it was charged": """
        SELECT id, status FROM rentals WHERE status NOT IN ('held', 'confirmed') AND 0 > (
            SELECT sum((charge ->> 'amount_minor')::bigint)
            FROM jsonb_array_elements(charges) AS charge
        ) + CASE WHEN status = 'returned' AND NOT is_posted THEN price_minor ELSE 0 END
    """,
    "waiting request {!r} is {}, which does not agree with its hold": """
        SELECT w.id, w.status FROM waiting_requests w LEFT JOIN rentals r ON r.id = w.rental_id
        WHERE (w.status = 'offered') <> (r.id IS NOT NULL)
    """,
    "vehicle {!r} has the wrong history flag on {} {!r}": """
        SELECT v.id, c.kind, c.id FROM commitments c JOIN vehicles v ON v.id = c.vehicle_id
        WHERE CASE WHEN c.past THEN c.ends_at > v.since ELSE c.ends_at < v.since END
    """,
    "cluster {!r} has {} vehicles in service, but its plan has {}": """
        SELECT c.id, count(v.id), (c.summary ->> 'fleet_size')::int
        FROM clusters c LEFT JOIN vehicles v ON v.cluster_id = c.id AND NOT v.retired
        GROUP BY c.id HAVING count(v.id) <> coalesce(
            (c.summary ->> 'fleet_size')::int, count(v.id) FILTER (WHERE v.registered)
        )
    """,
    "cluster {!r} has {} vehicles in service, but its statements count {}": """
        SELECT * FROM (
            SELECT id, (
                SELECT count(*) FROM vehicles WHERE cluster_id = c.id AND NOT retired
            ) AS in_service, coalesce((
                SELECT fleet_size FROM ownership WHERE cluster_id = c.id ORDER BY since DESC LIMIT 1
            ), 0) AS counted FROM clusters c
        ) AS fleets WHERE in_service <> counted
    """,
    "vehicle {!r} is in service, but is not in the register": """
        SELECT id FROM vehicles WHERE NOT retired AND NOT registered
        AND EXISTS (SELECT FROM vehicles WHERE registered)
    """,
    "vehicle {!r} has {} markers of where it is, which would make a trail": """
        SELECT vehicle_id, count(*) FROM commitments
        WHERE kind = 'reposition' AND starts_with(id, 'marker-') AND NOT past
        GROUP BY vehicle_id HAVING count(*) > 1
    """,
    "a position is kept for vehicle {!r}, which does not exist": """
        SELECT vehicle_id FROM progress WHERE vehicle_id NOT IN (SELECT id FROM vehicles)
    """,
    "key {!r} is for vehicle {!r}, which does not exist": """
        SELECT id, subject FROM keys
        WHERE role = 'vehicle' AND NOT EXISTS (SELECT FROM vehicles WHERE id = subject)
    """,
    "vehicle {!r} has version {}, which is past the scheme's revision": """
        SELECT id, version FROM vehicles WHERE version > (SELECT revision FROM scheme)
    """,
}


def record_faults(connection: Connection, now: int) -> Iterator[str]:
    """Describe each stored row that breaks one of the rules."""
    for message, query in _RULES.items():
        for row in connection.execute(text(f"{query} ORDER BY 1"), {"now": now}):
            yield message.format(*row)
