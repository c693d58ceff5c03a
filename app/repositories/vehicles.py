"""Vehicles, with their commitments."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any, Literal

import msgspec

from app.domain.commitments import Commitment, Ride
from app.domain.energy.batteries import StatedBattery
from app.domain.energy.state import EnergyState
from app.domain.places import Place
from app.domain.vehicles import Vehicle, VehicleSpec, VehicleState
from app.domain.windows import differing_bookings, free_windows
from app.repositories.columns import end_columns, ends_of, record_of, request_of
from app.repositories.costs import Costs
from app.repositories.driven_rides import DrivenRides
from app.repositories.tables import (
    ANYTHING,
    Condition,
    Repository,
    Row,
    above,
    among,
    at_least,
    below,
    if_given,
)

# A commitment, with the id of the vehicle that has it.
Assigned = tuple[str, Commitment]
_STATE = "-free_windows"
# The column `free_windows` holds each window as an array of these. A change needs a migration.
_window_as_stored = attrgetter("origin", "destination", "earliest_departure", "latest_arrival")


class Vehicles(Repository):
    """The vehicles and their schedules."""

    def load(self, ids: Iterable[str] | None = None) -> list[Vehicle]:
        """Return these vehicles, or all, in order of id."""
        rows = self._find("vehicles", _STATE, "id", id=among(ids))
        if not rows:
            return []
        chosen = ANYTHING if ids is None else among(row.id for row in rows)
        by_vehicle = defaultdict(list)
        # History ends no later than `since`, so the index passes over it.
        live = {"past": False, "ends_at": at_least(min(row.since for row in rows))}
        for vehicle_id, each in self._commitments(vehicle_id=chosen, **live):
            by_vehicle[vehicle_id].append(each)
        return [_vehicle(row, by_vehicle[row.id]) for row in rows]

    def states(
        self,
        ids: Iterable[str] | None = None,
        after: str = "",
        limit: int | None = None,
        **only: bool,
    ) -> list[VehicleState]:
        """Return vehicles without their schedules, such as a page of `registered` ones."""
        chosen = above(after) if ids is None else among(ids)
        return list(map(_state, self._find("vehicles", _STATE, "id", limit, id=chosen, **only)))

    def versions(self, ids: Iterable[str]) -> dict[str, int]:
        """Return the version of each of these vehicles that exists."""
        return dict(self._find("vehicles", only="id version", id=among(ids)))

    def labels(self, ids: Iterable[str]) -> dict[str, str | None]:
        """Return these vehicles' labels, by id."""
        return dict(self._find("vehicles", only="id label", id=among(ids)))

    def ids_serving(self, cluster_ids: Iterable[str]) -> list[str]:
        """Return the ids of these clusters' vehicles, and of others that have their rides."""
        chosen = among(cluster_ids)
        own = self._column("vehicles", "id", cluster_id=chosen)
        with_rides = self._tables.totals(
            "commitments", by="vehicle_id", ride_cluster_id=chosen, past=False
        )
        return sorted({*own, *(vehicle_id for (vehicle_id,) in with_rides)})

    def history(
        self, since: int, *, vehicle_id: str | None = None, cluster_ids: Iterable[str] | None = None
    ) -> list[Assigned]:
        """Return one vehicle's commitments, or these clusters' rides, that end from `since` on."""
        return self._commitments(
            order="starts_at ends_at id",
            vehicle_id=if_given(vehicle_id),
            ride_cluster_id=among(cluster_ids),
            ends_at=at_least(since),
        )

    def during(
        self, period: tuple[int, int], cluster_ids: Iterable[str] | None = None
    ) -> list[Assigned]:
        """Return the commitments that touch a period, or only these clusters' rides, in order."""
        times = {"ends_at": at_least(period[0]), "starts_at": below(period[1])}
        return self._commitments(
            order="starts_at ends_at id", ride_cluster_id=among(cluster_ids), **times
        )

    def withdrawals(self, now: int) -> list[Assigned]:
        """Return the withdrawals that are not over, in order."""
        live = {"ends_at": above(now), "past": False}
        return self._commitments(order="starts_at id", kind="withdrawal", **live)

    def at_risk(self, now: int) -> list[Assigned]:
        """Return the commitments that are late or unserved and are not over, in order."""
        live = {"ends_at": above(now), "past": False}
        return self._commitments(order="starts_at id", standing=Condition("<>", "kept"), **live)

    def has_register(self) -> bool:
        """Return whether the scheme has switched to a register. Sold vehicles count too."""
        return self._first("vehicles", only="id", registered=True) is not None

    def fleet_sizes(self) -> dict[str, int]:
        """Count the vehicles of each cluster that has any."""
        sizes = self._tables.totals("vehicles", by="cluster_id", retired=False)
        return {cluster_id: size for (cluster_id,), size in sizes.items()}

    def forget_old_markers(self) -> None:
        """Delete the markers that have become history, since they would make a trail."""
        self._writes.delete_all("commitments", kind="reposition", is_incident=True, past=True)

    def save(self, changes: Sequence[tuple[Vehicle | None, Vehicle]], now: int, today: int) -> None:
        """Write each vehicle's change from the state that was read, which must still be stored.

        Every row names its vehicle, as `vehicle_id` or else as `id`. `today` is its midnight.
        """
        writes = self._writes
        writes.insert("vehicles", [_vehicle_row(new) for old, new in changes if not old])
        pairs = [(old, new) for old, new in changes if old]
        writes.update(
            "vehicles", [_vehicle_row(new) for old, new in pairs if old.state != new.state]
        )
        booked = (new for old, new in pairs if old.state == new.state)
        writes.update("vehicles", list(map(_booked_row, booked)))
        removed, archived, added = [], [], []
        for old, new in changes:
            before, after = _differing(old, new, now)
            moved_on = old is not None and new.state.since > old.state.since
            gone = []
            for each in before:
                if moved_on and each.end <= new.state.since:
                    archived.append({"id": each.id, "vehicle_id": new.id, "past": True})
                else:
                    removed.append({"id": each.id, "vehicle_id": new.id})
                    gone.append(each)
            added += [_commitment_row(new.state, each) for each in after]
            self._keep_accounts(old, new, (gone, after), now, today)
        writes.delete("commitments", removed)
        writes.update_any("commitments", archived, by="id vehicle_id")
        writes.insert("commitments", added)

    def _keep_accounts(
        self,
        old: Vehicle | None,
        new: Vehicle,
        gone_and_come: tuple[Sequence[Commitment], Sequence[Commitment]],
        now: int,
        today: int,
    ) -> None:
        """Note what statements need: changes to past days' rides, and a change of owners."""
        was, state = (old or new).state, new.state
        gone, come = (
            [_commitment_row(whose, it) for it in commitments if it.ride and it.end < today]
            for whose, commitments in zip((was, state), gone_and_come, strict=True)
        )
        if gone or come:
            rides = DrivenRides(self._tables, self._writes)
            rides.correct(f"{new.id}/{new.version}", gone, come, now)
        if (was.cluster_id, was.retired) != (state.cluster_id, state.retired):
            owners = None if state.retired else state.cluster_id
            Costs(self._tables, self._writes).follow_vehicle(new.id, owners, now)

    def _commitments(self, **query: Any) -> list[Assigned]:
        rows = self._find("commitments", **query)
        rental_ids = among(row.id for row in rows if row.kind == "rental")
        rentals = {row.id: row for row in self._find("rentals", id=rental_ids)}
        return [(row.vehicle_id, _commitment(row, rentals.get(row.id))) for row in rows]


def _differing(old: Vehicle | None, new: Vehicle, now: int) -> tuple[list[Commitment], ...]:
    """Return the commitments whose rows go, and those whose rows come."""
    if old is None:
        return [], new.commitments()
    if old.fixed is new.fixed and old.state is new.state:
        was, is_now = differing_bookings(old.timetable, new.timetable)
        return tuple(
            [Commitment.of_booking(each) for each in some if each not in others]
            for some, others in ((was, is_now), (is_now, was))
        )
    same = set(old.commitments()).intersection(new.commitments())
    if old.state.cluster_id != new.state.cluster_id:
        # The rides to come are written again, since they are lent by its new owners.
        same = {each for each in same if not (each.ride and each.start > now)}
    return tuple([it for it in each.commitments() if it not in same] for each in (old, new))


def _commitment(row: Row, rental: Row | None) -> Commitment:
    handover: Literal["out", "back"] | None = None
    if rental and rental.picked_up_at is not None:
        handover = "out" if rental.returned_at is None else "back"
    origin, destination = ends_of(row)
    return Commitment(
        id=row.id,
        kind=row.kind,
        origin=origin,
        destination=destination,
        start=row.starts_at,
        end=row.ends_at,
        ride=msgspec.convert(row.ride, Ride) if row.ride else None,
        request=request_of(rental) if rental else None,
        handover=handover,
        standing=row.standing,
        is_incident=row.is_incident,
    )


def _commitment_row(vehicle: VehicleState, commitment: Commitment) -> dict[str, Any]:
    is_lent = commitment.ride and commitment.ride.cluster_id != vehicle.cluster_id
    return {
        "id": commitment.id,
        "vehicle_id": vehicle.id,
        "kind": commitment.kind,
        **end_columns(commitment),
        "starts_at": commitment.start,
        "ends_at": commitment.end,
        "standing": commitment.standing,
        "is_incident": commitment.is_incident,
        "ride_cluster_id": commitment.ride and commitment.ride.cluster_id,
        "ride": commitment.ride,
        "lender_cluster_id": vehicle.cluster_id if is_lent else None,
    }


def _vehicle(row: Row, commitments: Iterable[Commitment]) -> Vehicle:
    vehicle = Vehicle.of(_state(row), commitments, row.version)
    return (
        vehicle._replace(energy=msgspec.convert(row.energy, EnergyState)) if row.energy else vehicle
    )


def _state(row: Row) -> VehicleState:
    return VehicleState(
        id=row.id,
        cluster_id=row.cluster_id,
        spec=VehicleSpec(row.seats, frozenset(row.features), record_of(StatedBattery, row)),
        base=Place(row.base_lat, row.base_lon),
        place=Place(row.place_lat, row.place_lon),
        since=row.since,
        horizon=row.horizon,
        owner_buffer_s=row.owner_buffer_s,
        retired=row.retired,
        registered=row.registered,
        label=row.label,
    )


def _booked_row(vehicle: Vehicle) -> dict[str, Any]:
    """Return the only columns that a booking changes."""
    windows = list(map(_window_as_stored, free_windows(vehicle.timetable)))
    return {
        "id": vehicle.id,
        "version": vehicle.version,
        "free_windows": windows,
        "energy": vehicle.energy,
    }


def _vehicle_row(vehicle: Vehicle) -> dict[str, Any]:
    state = vehicle.state
    return {
        **_booked_row(vehicle),
        "cluster_id": state.cluster_id,
        "seats": state.spec.seats,
        "base_lat": state.base.lat,
        "base_lon": state.base.lon,
        "place_lat": state.place.lat,
        "place_lon": state.place.lon,
        "since": state.since,
        "horizon": state.horizon,
        "owner_buffer_s": state.owner_buffer_s,
        "retired": state.retired,
        "registered": state.registered,
        "features": sorted(state.spec.features),
        "label": state.label,
        **state.spec.battery._asdict(),
    }
