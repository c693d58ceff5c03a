"""The scheme's one row, which holds for the whole installation, and its tariffs and revisions."""

from dataclasses import asdict, fields
from typing import Any, NamedTuple

from app.domain.money import Tariff
from app.domain.places import Place
from app.domain.statements import Prices
from app.repositories.store import Head
from app.repositories.tables import Repository, Row, at_least, below

# ISO 4217's code for no currency.
NO_CURRENCY = "XXX"
_FREE = Prices(since=0, currency=NO_CURRENCY, tariff=Tariff(), vehicle_day_cost_minor=0)
_TERMS = [each.name for each in fields(Tariff)]
_READ = (
    "id revision token centre_lat centre_lon horizon settings_version prices next_due_at read_at"
    " chargers_token"
)
_REVISIONS_KEPT = 10_000


class Scheme(NamedTuple):
    """What holds for the whole installation: its revision, service area, horizon and prices."""

    id: str
    head: Head
    centre: Place | None
    horizon: int | None
    settings_version: int
    prices: Prices
    # The earliest deadline of any rental.
    next_due_at: int | None
    # When this was read, in Unix seconds by the store's clock.
    read_at: float
    # Changes with the chargers. It is empty until the first is registered.
    chargers_token: str


class Schemes(Repository):
    """The scheme, its settings and its history of tariffs."""

    def read(self) -> Scheme:
        """Return the scheme. It takes one query, since every booking needs it."""
        (row,) = self._find("scheme", only=_READ)
        return Scheme(
            id=row.id,
            head=Head(row.revision, row.token),
            centre=None if row.centre_lat is None else Place(row.centre_lat, row.centre_lon),
            horizon=row.horizon,
            settings_version=row.settings_version,
            prices=_prices(row.prices) if row.prices else _FREE,
            next_due_at=row.next_due_at,
            read_at=row.read_at,
            chargers_token=row.chargers_token,
        )

    def settings(self) -> tuple[int, dict[str, Any]]:
        """Return the version of the stored settings, and their values. At first there are none."""
        (row,) = self._find("scheme", only="settings_version settings")
        return row.settings_version, row.settings

    def change(self, **values: object) -> None:
        """Set these columns of the scheme's row. That is also the lock, so it is written last."""
        self._writes.update_all("scheme", values, is_ordered=True)

    def require_no_commit_since(self, scheme: Scheme) -> None:
        """Make the commit a conflict if there has been any other revision since this was read."""
        row = {"id": scheme.id, "horizon": scheme.horizon, "was_revision": scheme.head.revision}
        self._writes.update("scheme", [row], expect="revision", is_ordered=True)

    def tariffs(self) -> list[Prices]:
        """Return every tariff that has been set, oldest first."""
        return [_prices(row._asdict()) for row in self._find("tariffs", order="since")]

    def add_tariff(self, new: Prices) -> None:
        """Store a tariff. The scheme has one currency, so earlier tariffs take this one's."""
        row = new._asdict()
        self._writes.upsert("tariffs", [{**asdict(row.pop("tariff")), **row}])
        self._writes.update_all("tariffs", {"currency": new.currency})

    def changed_since(self, head: Head) -> set[str] | None:
        """Return the vehicles changed after `head`, or None if that is not a known revision."""
        only = "revision token vehicle_ids"
        rows = self._find("revisions", only, "revision", revision=at_least(head.revision))
        if not rows or (rows[0].revision, rows[0].token) != head:
            return None
        return {vehicle_id for row in rows[1:] for vehicle_id in row.vehicle_ids}

    def forget_old_revisions(self, head: Head) -> None:
        """Delete all but the recent revisions. A process that is further behind reloads in full."""
        self._writes.delete_all("revisions", revision=below(head.revision - _REVISIONS_KEPT))


def _prices(row: Row) -> Prices:
    tariff = Tariff(**{name: row[name] for name in _TERMS})
    return Prices(row["since"], row["currency"], tariff, row["vehicle_day_cost_minor"])
