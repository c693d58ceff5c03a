"""Households, with their saved places and their absences."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from app.domain.absences import Absence
from app.domain.places import Place, great_circle_m
from app.domain.trips import Household
from app.repositories.tables import Repository, Row, above, among, between

# A home that changes by no more than this has been corrected, and has not moved.
_CORRECTION_M = 100


class Added(NamedTuple):
    """When a household was added, and the feed's last event then.

    Earlier rides and events under its id are those of a household that was removed.
    """

    at: int = 0
    after_event: int = 0


class SavedHouseholds(NamedTuple):
    """The households that a save changes, and the clusters whose plans that puts out of date."""

    ids: list[str]
    cluster_ids: set[str | None]


class Households(Repository):
    """The households. Whoever changes them marks `HOUSEHOLDS`, and their clusters as stale."""

    def get(self, household_id: str) -> Household | None:
        """Return a household, or None if there is no such household."""
        return next(iter(self.find(ids=[household_id])), None)

    def find(
        self,
        *,
        ids: Iterable[str] | None = None,
        cluster_ids: Iterable[str] | None = None,
        after: str = "",
        limit: int | None = None,
    ) -> list[Household]:
        """Return the matching households in order of id, each with its current cluster."""
        chosen = {"id": above(after) if after else among(ids), "cluster_id": among(cluster_ids)}
        return list(map(_household, self._find("households", "", "id", limit, **chosen)))

    def added(self, household_id: str) -> Added:
        """Return when a household was added, which is at 0 if that is not known."""
        row = self._first("households", only="added_at added_after_event", id=household_id)
        return Added(*row or ())

    def ids_added_before(self, at: int) -> set[str]:
        """Return the ids of the households that were there before a time, and still are."""
        return set(self._column("households", "id", added_at=between(0, at - 1)))

    def homes(self, south: float = -90, north: float = 90) -> dict[str, Place]:
        """Return every household's home, or those between two latitudes, by id."""
        rows = self._find("households", "id home_lat home_lon", home_lat=between(south, north))
        return {row.id: Place(row.home_lat, row.home_lon) for row in rows}

    def clusters(self, ids: Iterable[str] | None = None) -> dict[str, str | None]:
        """Return the cluster of each of these households that exists, or of all."""
        return dict(self._find("households", "id cluster_id", "id", id=among(ids)))

    def given_clusters(self, ids: Iterable[str]) -> dict[str, str | None]:
        """Return the cluster that each of these was given, as opposed to planned into."""
        return dict(self._find("households", only="id given_cluster_id", id=among(ids)))

    def ids_free_to_cluster(self, *, again: bool) -> list[str]:
        """Return the households in no cluster, or with `again` all that were not given one."""
        return self._column("households", "id", **{"given_" * again + "cluster_id": None})

    def save(self, incoming: Sequence[Household], if_new: Added) -> SavedHouseholds:
        """Add or update households."""
        found = self._find("households", id=among(each.id for each in incoming))
        stored = {row.id: row._asdict() for row in found}
        added: dict[str, Any] = {"added_at": if_new.at, "added_after_event": if_new.after_event}
        rows, touched = [], set()
        for each in incoming:
            old = stored.get(each.id, {})
            row = (old or added) | _household_row(each, old)
            if row != old:
                rows.append(row)
            if any(row[name] != old.get(name) for name in ("home_lat", "home_lon", "cluster_id")):
                touched |= {row["cluster_id"], old.get("cluster_id")}
        self._writes.upsert("households", rows)
        return SavedHouseholds([row["id"] for row in rows], touched)

    def assign(self, cluster_of: Mapping[str, str | None]) -> None:
        """Move households to these clusters. For one that was given a cluster, this is given."""
        given = self.given_clusters(cluster_of)
        rows = [
            {"id": key, "cluster_id": to, "given_cluster_id": given[key] and to}
            for key, to in cluster_of.items()
        ]
        self._writes.update("households", rows)

    def remove(self, household_id: str) -> None:
        """Delete a household with its trips, places and absences."""
        self._writes.delete("households", [{"id": household_id}])

    def places(self, household_id: str) -> dict[str, Place]:
        """Return a household's saved places, in order of name."""
        rows = self._find("places", order="name", household_id=household_id)
        return {row.name: Place(row.lat, row.lon) for row in rows}

    def save_place(self, household_id: str, name: str, place: Place) -> None:
        """Add a place, or move the one that has this name."""
        row = {"household_id": household_id, "name": name, **place._asdict()}
        self._writes.upsert("places", [row])

    def remove_place(self, household_id: str, name: str) -> None:
        """Delete a place."""
        self._writes.delete("places", [{"household_id": household_id, "name": name}])

    def absences(self, household_ids: Iterable[str], since: int = 0) -> list[Absence]:
        """Return these households' absences that end after `since`, in order of time."""
        chosen = {"household_id": among(household_ids), "ends_at": above(since)}
        return [
            Absence(row.id, row.household_id, row.starts_at, row.ends_at, row.person_id)
            for row in self._find("absences", "", "starts_at id", None, **chosen)
        ]

    def save_absence(self, absence: Absence) -> None:
        """Store a new or changed absence."""
        row = absence._asdict()
        row["starts_at"], row["ends_at"] = row.pop("start"), row.pop("end")
        self._writes.upsert("absences", [row])


def _household(row: Row) -> Household:
    return Household(
        id=row.id,
        home=Place(row.home_lat, row.home_lon),
        members=row.members,
        vehicles_owned=row.vehicles_owned,
        cluster_id=row.cluster_id,
    )


def _household_row(household: Household, old: Mapping[str, Any]) -> dict[str, Any]:
    # A cluster that was formed for it holds for as long as it lives in the same place.
    stays = (
        old
        and great_circle_m(Place(old["home_lat"], old["home_lon"]), household.home) <= _CORRECTION_M
    )
    formed = old["cluster_id"] if stays and old["given_cluster_id"] is None else None
    return {
        "id": household.id,
        "home_lat": household.home.lat,
        "home_lon": household.home.lon,
        "members": household.members,
        "vehicles_owned": household.vehicles_owned,
        "given_cluster_id": household.cluster_id,
        "cluster_id": household.cluster_id or formed,
    }
