"""Where personal data lies in the tables: finding it, erasing it, and blurring old places.

A table that gains a person's id, name or place must be added here.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import msgspec

from app.domain.commitments import Commitment, Ride
from app.domain.erasure import ERASED_TRIP, Erasure, blurred
from app.domain.places import Place
from app.repositories.columns import end_columns, ends_of
from app.repositories.tables import Condition, Repository, Row, above, among, between

Plain = dict[str, Any]

# The tables that may mention anyone, each with the columns of its key.
SEARCHED = {
    "commitments": "id",
    "events": "id",
    "receipts": "id",
    "audit_trail": "id",
    "revisions": "revision",
    "clusters": "id",
    "ownership": "cluster_id since",
    "plans": "id",
    "plan_parts": "plan_id cluster_id",
    "progress": "vehicle_id",
    "announcements": "vehicle_id",
    "calendar_sequences": "uid",
    "needs": "cluster_id at",
    "trip_lengths": "cluster_id at",
    "ride_corrections": "id",
}
# The tables whose rows belong to one renter.
_OF_RENTERS = ("rentals", "waiting_requests")
_OF_ACCOUNTS = ("invoices", "payments")
_PAGE = 2000
_TRIP_MEMBERS = re.compile(r"trip_ids?|.+_trips|lost_with_one_out")
_TEXT_MEMBERS = ("summary", "detail", "message", "error", "reason")
_GONE = {"type": "about:blank", "title": "Not Found", "status": 404, "code": "not_found"}
_GONE_BODY = msgspec.json.encode(_GONE | {"detail": "This answer has been erased."}).decode()


class PersonalData(Repository):
    """The rows about one household or renter, as they are stored."""

    def rows_of(
        self, household_id: str | None, renter_ids: Sequence[str]
    ) -> dict[str, list[Plain]]:
        """Return a household's or a renter's own rows, by table. Rides have only its own stops."""
        found = {
            it: self._find(it, order="id", renter_id=among(renter_ids))
            for it in (*_OF_RENTERS, *_OF_ACCOUNTS)
        }
        events = self._find("events", renter_id=among(renter_ids))
        roles = ["renter", "renter_calendar"]
        found["keys"] = self._find("keys", "-digest", role=among(roles), subject=among(renter_ids))
        found["people"] = self._find("people", role="renter", subject=among(renter_ids))
        found["audit_trail"] = self._find("audit_trail", role="renter", subject=among(renter_ids))
        # Its own parts of rows that it shares with neighbours.
        parts: dict[str, list[Plain]] = {"ride_stops": []}
        if household_id:
            found["households"] = self._find("households", id=household_id)
            for table in ("trips", "places", "absences", "membership_changes"):
                found[table] = self._find(table, household_id=household_id)
            roles = ["household", "household_calendar"]
            found["keys"] += self._find("keys", "-digest", role=among(roles), subject=household_id)
            for table in ("people", "audit_trail"):
                found[table] += self._find(table, role="household", subject=household_id)
            named = Condition("holds", household_id)
            events += self._find("events", household_ids=named)
            cluster_ids = set(self._column("ownership", "cluster_id", household_ids=named))
            parts["ride_stops"] = list(self._stops_of(household_id, cluster_ids))
            for table in ("needs", "trip_lengths", "ride_corrections"):
                for row in self._find(table, household_ids=named):
                    parts.setdefault(table, []).extend(_parts_of(household_id, row))
        found["events"] = sorted({row.id: row for row in events}.values(), key=lambda row: row.id)
        return {name: [row._asdict() for row in rows] for name, rows in found.items()} | parts

    def _stops_of(self, household_id: str, cluster_ids: set[str]) -> Iterator[Plain]:
        for row in self._find("commitments", order="starts_at", ride_cluster_id=among(cluster_ids)):
            ride = msgspec.convert(row.ride, Ride)
            for stop, owner in zip(ride.stops, ride.household_ids, strict=True):
                if owner == household_id:
                    known = {"trip_id": stop.trip_id, "kind": stop.kind, "at": stop.at}
                    yield known | stop.place._asdict() | {"vehicle_id": row.vehicle_id}

    def erase_own_rows(self, erasure: Erasure) -> None:
        """Delete its keys. Its rentals and invoices keep their amounts, under the pseudonym."""
        self._writes.delete_all("keys", id=among(erasure.record_ids))
        for table in _OF_RENTERS:
            rows = []
            for row in self._find(table, renter_id=among(erasure.renter_ids)):
                new = {"id": row.id, "renter_id": erasure.renter_ids[row.renter_id], "needs": []}
                if table == "rentals":
                    new["charges"] = [each | {"reason": None} for each in row.charges]
                rows.append(new | _blurred_ends(row))
            self._writes.update(table, rows)
        for table in _OF_ACCOUNTS:
            rows = []
            for row in self._find(table, renter_id=among(erasure.renter_ids)):
                new = {"id": row.id, "renter_id": erasure.renter_ids[row.renter_id]}
                if table == "invoices":
                    new["lines"] = [each | {"reason": None} for each in row.lines]
                    new["name"] = ""
                rows.append(new)
            self._writes.update(table, rows)

    def erase_mentions(self, erasure: Erasure, table: str, after: Any) -> Any:
        """Rewrite one page of a table in `SEARCHED`, and return the cursor of the next, if any."""
        keys = SEARCHED[table].split()
        # A table with two columns in its key is small, and is done at once.
        limit = _PAGE if len(keys) == 1 else None
        rows = self._find(table, "", keys[0], limit, **{keys[0]: above(after)} if after else {})
        scrubber = _Scrubber(erasure)
        for row in rows:
            old = row._asdict()
            key = {name: old[name] for name in keys}
            if table == "commitments":
                self._erase_commitment(erasure, row)
            elif (new := scrubber.row(table, old)) is None:
                self._writes.delete(table, [key])
            elif changed := {name: value for name, value in new.items() if value != old[name]}:
                self._write_unless_changed(table, key, changed, old)
                if table == "audit_trail" and row.answer_id and not row.action.endswith("/erase"):
                    gone = {"id": row.answer_id, "status": _GONE["status"], "body": _GONE_BODY}
                    self._writes.update_any("receipts", [gone], by="id")
        return getattr(rows[-1], keys[0]) if len(rows) == limit else None

    def _write_unless_changed(self, table: str, key: Plain, changed: Plain, old: Plain) -> None:
        """A plan or a report may be saved meanwhile. That makes this a conflict, and is kept."""
        version = {"clusters": "plan_version", "progress": "saves"}.get(table, "")
        was = {f"was_{version}": old[version]} if version else {}
        self._writes.update(table, [key | changed | was], by=" ".join(key), expect=version)

    def _erase_commitment(self, erasure: Erasure, row: Row) -> None:
        """Only history is rewritten here. The rest belongs to the vehicles' schedules."""
        if not row.past or (row.kind == "rental" and row.id not in erasure.record_ids):
            return
        old = _commitment(row)
        if (new := erasure.commitment(old)) != old:
            self._writes.delete("commitments", [{"id": row.id}], is_exact=True)
            changed = {"id": new.id, "ride": new.ride, **end_columns(new)}
            self._writes.insert("commitments", [row._asdict() | changed])

    def blur_places(self, since: int, until: int) -> None:
        """Blur the places of the journeys that ended in a period, and delete its single trips."""
        period = between(since, until - 1)
        for table, ended in (("rentals", "ends_at"), ("waiting_requests", "latest_arrival")):
            rows = self._find(table, **{ended: period})
            self._writes.update_any(table, [{"id": it.id} | _blurred_ends(it) for it in rows], "id")
        changes = []
        for row in self._find("commitments", ends_at=period, past=True):
            if ride := _commitment(row).ride:
                stops = (replace(each, place=blurred(each.place)) for each in ride.stops)
                ride = replace(ride, stops=tuple(stops))
            changes.append({"id": row.id, "ride": ride} | _blurred_ends(row))
        self._writes.update_any("commitments", changes, by="id")
        self._writes.delete_all("trips", rrule=None, latest_arrival=Condition("<", until))

    def first_journey_at(self) -> int | None:
        """Return when the earliest stored rental or commitment began, if there is one."""
        tables = "rentals", "commitments"
        firsts = (self._column(it, "starts_at", order="starts_at", limit=1) for it in tables)
        return min((each for found in firsts for each in found), default=None)


def _parts_of(household_id: str, row: Row) -> Iterator[Plain]:
    """Yield a household's own items of a row whose lists all run beside its `household_ids`."""
    values = row._asdict().items()
    for at, owner in enumerate(row.household_ids):
        if owner == household_id:
            yield {name: it[at] if isinstance(it, list) else it for name, it in values}


def _commitment(row: Row) -> Commitment:
    ride = msgspec.convert(row.ride, Ride) if row.ride else None
    return Commitment(row.id, row.kind, *ends_of(row), row.starts_at, row.ends_at, ride)


def _blurred_ends(row: Row) -> Plain:
    ends = zip(("origin", "destination"), map(blurred, ends_of(row)), strict=True)
    return {f"{name}_{axis}": it for name, end in ends for axis, it in end._asdict().items()}


class _Scrubber:
    """Replaces an erased party's values in rows and in JSON.

    It goes by each member's name, since a household, a trip and a vehicle may all be called "1".
    """

    def __init__(self, erasure: Erasure) -> None:
        self._erasure = erasure
        self._own_ids = set(filter(None, [erasure.household_id, *erasure.renter_ids]))
        words = (it for it in {*erasure.trip_ids, *self._own_ids} if not it.isdigit())
        longest_first = sorted(map(re.escape, words), key=len, reverse=True)
        self._in_text = re.compile(rf"(?<![\w-])({'|'.join(longest_first) or '$^'})(?![\w-])")

    def row(self, table: str, row: Plain) -> Plain | None:
        """Return a row without the party, or None if it is to be deleted."""
        erasure = self._erasure
        match table:
            case "calendar_sequences":
                kind, _, name = row["uid"].rpartition("@")[0].partition("/")
                is_own = kind in ("trip", "ride") and any(
                    erasure.has_trip(each) for each in (name, *name.split("/"))
                )
                return None if is_own else row
            case "revisions":
                endings = tuple(f":{each}" for each in self._own_ids)
                return row | {"names": [it for it in row["names"] if not it.endswith(endings)]}
            case "announcements":
                kept = (it for it in row["delays"].items() if not self._in_text.search(it[0]))
                return row | {"delays": dict(kept)}
            case "receipts":
                body = msgspec.json.decode(row["body"])
                is_own = isinstance(body, dict) and body.get("id") in erasure.record_ids
                if is_own or self.value("", body) != body:
                    return row | {"status": _GONE["status"], "body": _GONE_BODY}
                return row
            case "audit_trail":
                return self._act(row)
            case "events" if row["household_ids"] == [erasure.household_id]:
                personal = {"person_id", "start", "end"} if "absence_id" in row["data"] else set()
                row = row | {"data": row["data"] | dict.fromkeys(personal & row["data"].keys())}
        return {name: self.value(name, value) for name, value in row.items()}

    def _act(self, row: Plain) -> Plain:
        erasure, template = self._erasure, row["action"].partition(" ")[2]
        prefix, _, rest = template.partition("{")
        tail = row["path"].removeprefix(prefix) if rest else ""
        named = [tail, *(tail[:at] for at, letter in enumerate(tail) if letter == "/")]
        by_prefix = {
            "households": {erasure.household_id},
            "renters": erasure.renter_ids,
            "trips": erasure.trip_ids,
        }
        own = by_prefix.get(prefix.rstrip("/").rpartition("/")[2], erasure.record_ids)
        role = row["role"]
        is_actor = row["subject"] in by_prefix.get(f"{role}s", ())
        made_own = row["created_id"] in erasure.record_ids
        if not (is_actor or made_own or any(each in own for each in named)):
            return row
        subject = erasure.pseudonym if is_actor else row["subject"]
        return row | {"path": template, "subject": subject, "created_id": None}

    def value(self, name: str, value: Any) -> Any:
        """Return the value of a column or member of this name, without the party."""
        erasure = self._erasure
        match value:
            case {"lat": float(lat), "lon": float(lon)} if Place(lat, lon) in erasure.places:
                return dict.fromkeys(value) | blurred(Place(lat, lon))._asdict()
            case dict():
                return {key: self.value(key, each) for key, each in value.items()}
            case [float(lat), float(lon)]:
                return list(erasure.place(Place(lat, lon)))
            case list():
                return [self.value(name, each) for each in value]
            case str() if name in ("household_id", "household_ids", "households"):
                return erasure.pseudonym if value == erasure.household_id else value
            case str() if name == "renter_id":
                return erasure.renter_ids.get(value, value)
            case str() if _TRIP_MEMBERS.fullmatch(name):
                return ERASED_TRIP if erasure.has_trip(value) else value
            case str() if name in _TEXT_MEMBERS:
                return self._in_text.sub(ERASED_TRIP, value)
            case float() if name in ("lat", "lon"):
                is_own = any(getattr(each, name) == value for each in erasure.places)
                return getattr(blurred(Place(value, value)), name) if is_own else value
        return value
