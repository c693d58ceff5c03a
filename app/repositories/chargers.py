"""The register of chargers."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from app.domain.energy.chargers import Charger
from app.domain.places import Place
from app.repositories.tables import Repository, above


class RegisteredCharger(NamedTuple):
    """A charger, and whether it is out of order."""

    charger: Charger
    out_of_order: bool = False


def working(registered: Iterable[RegisteredCharger]) -> list[Charger]:
    """Return the chargers that are not out of order."""
    return [each.charger for each in registered if not each.out_of_order]


class ChargerRegister(Repository):
    """The chargers. Whoever changes them must also change the scheme's `chargers_token`."""

    def all(self, after: str = "", limit: int | None = None) -> list[RegisteredCharger]:
        """Return the chargers, or a page of them, in order of id."""
        return [
            RegisteredCharger(
                Charger(row.id, Place(row.lat, row.lon), row.kw, row.plugs, row.cluster_id),
                row.out_of_order,
            )
            for row in self._find("chargers", order="id", limit=limit, id=above(after))
        ]

    def save(self, registered: Sequence[RegisteredCharger]) -> None:
        """Add chargers, or replace those that have the same ids."""
        rows = [
            {"id": it.id, **it.place._asdict(), "kw": it.kw, "plugs": it.plugs}
            | {"cluster_id": it.cluster_id, "out_of_order": is_out}
            for it, is_out in registered
        ]
        self._writes.upsert("chargers", rows)

    def delete(self, charger_id: str) -> None:
        """Remove a charger."""
        self._writes.delete("chargers", [{"id": charger_id}])
