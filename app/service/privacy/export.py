"""All that is stored about one caller."""

from typing import Any

from app.domain.principals import Principal
from app.domain.times import to_iso
from app.service.context import AppContext

# Columns that say nothing of the caller, or that name neighbours.
_LEFT_OUT = {"digest", "answer_id", "position", "added_after_event", "after_event", "household_ids"}
_TIMES = ("_at", "_departure", "_arrival")


def export_of(context: AppContext, caller: Principal) -> dict[str, list[dict[str, Any]]]:
    """Return the caller's rows by table, with times in ISO 8601.

    A person gets their household's or renter's data, but not the other people's of it.
    """
    with context.reading() as snapshot:
        renter_ids = [caller.renter_id] if caller.renter_id else []
        found = snapshot.personal_data.rows_of(caller.household_id, renter_ids)
        if caller.household_id:
            # What came before under its id is another household's.
            added = snapshot.households.added(caller.household_id)
            found["events"] = [it for it in found["events"] if it["id"] > added.after_event]
            for table, time in (
                ("ride_stops", "at"),
                ("audit_trail", "at"),
                ("keys", "created_at"),
            ):
                found[table] = [it for it in found[table] if it[time] >= added.at]
        if person := snapshot.people.get(caller.person_id):
            acts = snapshot.audit_trail.page(None, 2**31, is_backwards=False, person_id=person.id)
            own = snapshot.keys.of_person(person.id)
            found["keys"] = [it for it in found["keys"] if it["person_id"] is None]
            for table, records in (
                ("people", [person]),
                ("sessions", [each for each in own if each.role != "sign_in"]),
                ("devices", snapshot.people.devices([person.id])),
                ("unsent_messages", snapshot.messages.to(person.id)),
                ("audit_trail", [act for _, act in acts]),
            ):
                found[table] = [each._asdict() for each in records]

    def shown(name: str, value: Any) -> Any:
        is_time = isinstance(value, int) and (name == "at" or name.endswith(_TIMES))
        return to_iso(value, context.settings.timezone) if is_time else value

    return {
        table: [{k: shown(k, v) for k, v in row.items() if k not in _LEFT_OUT} for row in rows]
        for table, rows in found.items()
    }
