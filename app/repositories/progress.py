"""Each vehicle's latest report. One row is overwritten again and again, so there is no trail.

What people have been told of it is in a table of its own, so that no commit waits for a report.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from app.domain.dispatch.odometers import Reading
from app.domain.dispatch.outlook import Progress
from app.domain.places import Place
from app.repositories.tables import Repository, among


class Tracked(NamedTuple):
    """A vehicle's version, and what its reports have left. With none, `progress` is None."""

    version: int
    progress: Progress | None
    # How many times its progress has been saved.
    saves: int
    # The delay that was last announced for each journey, by the journey's key.
    told: Mapping[str, int]
    odometer: Reading | None = None


class Position(NamedTuple):
    """Where a vehicle last said it was, and when its last report came."""

    vehicle_id: str
    place: Place
    at: int
    heard_at: int
    # Whether the operator has been told that it is silent.
    is_flagged_silent: bool


class Reports(Repository):
    """What vehicles' reports have left, and what has been announced of that."""

    def load(self, ids: Iterable[str]) -> dict[str, Tracked]:
        """Return what is known of those of these vehicles that exist, in one query."""
        rows = self._find("vehicles", "id version progress delays", "id", id=among(ids))
        return {
            key: Tracked(version, _progress(it), it["saves"], delays or {}, _odometer(it))
            if it
            else Tracked(version, None, 0, delays or {})
            for key, version, it, delays in rows
        }

    def positions(self) -> list[Position]:
        """Return the position of each running vehicle that has reported one, in order of id."""
        rows = self._find("progress", "vehicle_id lat lon at heard_at", "vehicle_id")
        retired = rows and self._column(
            "vehicles", "id", id=among(it[0] for it in rows), retired=True
        )
        silent = set(rows and self._column("announcements", "vehicle_id", silent=True))
        return [
            Position(key, Place(lat, lon), at, heard_at, key in silent)
            for key, lat, lon, at, heard_at in rows
            if key not in retired
        ]

    def ids(self) -> list[str]:
        """Return the ids of all vehicles of which anything is kept."""
        return self._column("progress", "vehicle_id")

    def save(self, changed: Mapping[str, Tracked], now: int) -> None:
        """Save new progress. It is a conflict if another process has since it was loaded."""
        rows: list[dict[str, Any]] = [
            {
                "vehicle_id": vehicle_id,
                "at": progress.at,
                **progress.place._asdict(),
                "done": sorted(progress.done),
                "confirms": progress.confirms,
                "heard_at": now,
                "saves": each.saves + 1,
                "odometer_at": each.odometer and each.odometer.at,
                "odometer_m": each.odometer and each.odometer.metres,
            }
            for vehicle_id, each in sorted(changed.items())
            if (progress := each.progress)
        ]
        self._writes.insert("progress", [row for row in rows if row["saves"] == 1])
        later = [row | {"was_saves": saves - 1} for row in rows if (saves := row["saves"]) != 1]
        self._writes.update("progress", later, by="vehicle_id", expect="saves")

    def save_told(self, vehicle_id: str, told: Mapping[str, int]) -> None:
        """Record the delays of a vehicle that have been announced."""
        self._writes.upsert("announcements", [{"vehicle_id": vehicle_id, "delays": told}])

    def flag_silent(self, is_silent: Mapping[str, bool]) -> None:
        """Record which of these vehicles the operator has been told are silent."""
        rows = [{"vehicle_id": key, "silent": it} for key, it in is_silent.items()]
        self._writes.upsert("announcements", rows)

    def forget(self, vehicle_id: str) -> None:
        """Delete all that a vehicle's reports have left."""
        for table in ("progress", "announcements"):
            self._writes.delete(table, [{"vehicle_id": vehicle_id}])


def _progress(row: Mapping[str, Any]) -> Progress:
    return Progress(
        row["at"], Place(row["lat"], row["lon"]), frozenset(row["done"]), row["confirms"]
    )


def _odometer(row: Mapping[str, Any]) -> Reading | None:
    return None if row["odometer_m"] is None else Reading(row["odometer_at"], row["odometer_m"])
