"""Tasks: the places that a vehicle drives to in order to keep its commitments."""

from collections.abc import Iterator
from functools import lru_cache
from hashlib import blake2b
from typing import Literal, NamedTuple

from app.domain.commitments import Commitment
from app.domain.energy.plugs import Session
from app.domain.places import Place
from app.domain.vehicles import Vehicle, VehicleState, visit_for

TaskKind = Literal["pickup", "dropoff", "handover", "return", "reposition", "charge"]


class Task(NamedTuple):
    """One place to be at by a planned time.

    An owner's trip has a `pickup` and a `dropoff`, and a rental a `handover` and a `return`.
    """

    id: str
    kind: TaskKind
    place: Place
    at: int
    # For an owner's stop, the trips that board or leave there, each with its household.
    trips: tuple[tuple[str, str], ...] = ()
    # For a `charge`.
    session: Session | None = None

    @property
    def until(self) -> int:
        """When to unplug, for a `charge`, and otherwise 0."""
        return self.session.end if self.session else 0


class Job(NamedTuple):
    """A commitment, its tasks in order, and where the schedule has the vehicle before it."""

    commitment: Commitment
    tasks: tuple[Task, ...]
    comes_from: Place


class Agenda(NamedTuple):
    """A vehicle's state, and a job for each of its commitments and sessions, in order."""

    state: VehicleState
    version: int
    jobs: tuple[Job, ...]
    is_electric: bool = False

    @classmethod
    def of(cls, vehicle: Vehicle) -> "Agenda":
        """Return a vehicle's agenda."""
        jobs, place, free_at = [], vehicle.state.place, vehicle.state.since
        sessions = vehicle.energy.sessions if vehicle.energy else ()
        charges = {visit_for(vehicle.id, each).id: (_charge(each),) for each in sessions}
        for each in vehicle.with_visits():
            jobs.append(Job(each, charges.get(each.id) or tasks_of(each), place))
            if each.will_be_driven and each.end >= free_at:
                place, free_at = each.destination, each.end
        return cls(vehicle.state, vehicle.version, tuple(jobs), vehicle.energy is not None)


def _charge(session: Session) -> Task:
    """A session that grows is a new task, so that a vehicle which has unplugged plugs in again."""
    name = _digest((session.charger_id, session.start, session.end))
    return Task(name, "charge", session.place, session.start, session=session)


def _digest(facts: object) -> str:
    return blake2b(repr(facts).encode(), digest_size=8).hexdigest()


@lru_cache(maxsize=50_000)
def tasks_of(commitment: Commitment) -> tuple[Task, ...]:
    """Return a commitment's tasks. A withdrawal or a marker has none."""
    return tuple(_tasks(commitment))


def _tasks(commitment: Commitment) -> Iterator[Task]:
    def task(kind: TaskKind, place: Place, at: int, *trips: tuple[str, str]) -> Task:
        # The id tells a vehicle nothing of who travels, and is the same on any vehicle.
        name = _digest((commitment.id, kind, trips, float(place.lat), float(place.lon)))
        return Task(name, kind, place, at, trips)

    if ride := commitment.ride:
        stops = list(zip(ride.stops, ride.household_ids, strict=True))
        made, left = stops[: ride.stops_made], stops[ride.stops_made :]
        stranded = [(it.trip_id, owner) for it, owner in made if it.trip_id in ride.undelivered]
        if stranded:
            yield task("pickup", commitment.origin, commitment.start, *stranded)
        for stop, owner in left:
            yield task(stop.kind, stop.place, stop.at, (stop.trip_id, owner))
    elif commitment.request:
        yield task("handover", commitment.origin, commitment.start)
        booked_end = commitment.start + commitment.request.duration_s
        yield task("return", commitment.destination, min(commitment.end, booked_end))
    elif commitment.kind == "reposition" and not commitment.is_marker:
        yield task("reposition", commitment.origin, commitment.start)
        if commitment.destination != commitment.origin:
            yield task("reposition", commitment.destination, commitment.end)
