"""What must hold between what clients were told and what is stored, besides the audit's rules."""

from collections.abc import Collection, Iterator

from app.domain.times import to_iso
from app.service.context import AppContext


def history_faults(context: AppContext, booked_ids: Collection[str]) -> Iterator[str]:
    """Describe each rental that was lost or doubled, or of which the feed says something else."""
    with context.reading() as snapshot:
        only = "id status vehicle_id starts_at standing"
        rentals = {row.id: row for row in snapshot.tables.find("rentals", only)}
        events = snapshot.tables.find("events", "type data", "id")
    offered = {it.data["rental_id"] for it in events if it.type == "waiting.offered"}
    offered |= {it.data["replacement_id"] for it in events if it.type == "rental.interrupted"}
    for key in sorted(set(booked_ids) - rentals.keys()):
        yield f"rental {key} was booked, and is lost"
    for key in sorted(rentals.keys() - offered - set(booked_ids)):
        yield f"rental {key} is stored, but nobody was given it"
    told = {it.data["rental_id"]: it.data for it in events if it.type.startswith("rental.")}
    for key, row in rentals.items():
        stored = {
            "status": row.status,
            "vehicle_id": row.vehicle_id,
            "start": to_iso(row.starts_at, context.settings.timezone),
            "at_risk": row.standing != "kept",
        }
        if not stored.items() <= told.get(key, {}).items():
            yield f"rental {key} is {stored}, but its last event says {told.get(key)}"
