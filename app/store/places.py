"""The places that households have saved under names of their own."""

from sqlalchemy import Connection, delete, select

from app.domain.places import Place
from app.store import tables
from app.store.bulk_write import upsert_rows

_places = tables.places


def load(connection: Connection, household_id: str) -> dict[str, Place]:
    """Return a household's saved places, in order of name."""
    query = select(_places).where(_places.c.household_id == household_id).order_by("name")
    return {row.name: Place(row.lat, row.lon) for row in connection.execute(query)}


def save(connection: Connection, household_id: str, name: str, place: Place) -> None:
    """Add a place, or move the one that has this name."""
    row = {"household_id": household_id, "name": name, **place._asdict()}
    upsert_rows(connection, _places, [row])


def remove(connection: Connection, household_id: str, name: str) -> None:
    """Delete a place."""
    chosen = _places.c.household_id == household_id, _places.c.name == name
    connection.execute(delete(_places).where(*chosen))
