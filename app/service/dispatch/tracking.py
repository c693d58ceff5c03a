"""Reading what a vehicle has left to do."""

from typing import NamedTuple

from app.domain.dispatch.departures import Departure, departures
from app.domain.dispatch.outlook import Outlook, Progress
from app.domain.dispatch.tasks import Agenda
from app.domain.travel import IMPOSSIBLE_S
from app.domain.vehicles import Vehicle
from app.repositories.snapshot import Snapshot
from app.service.context import AppContext
from app.service.errors import not_found
from app.service.schedule.forecasts import forecaster_for


class Tracking(NamedTuple):
    """A vehicle's schedule, its latest report, and what follows from the two."""

    agenda: Agenda
    progress: Progress | None
    outlook: Outlook
    departures: list[Departure]


def track(context: AppContext, snapshot: Snapshot, vehicle_id: str, until: int) -> Tracking:
    """Return how a vehicle stands now, as far as the commitments that start by `until`."""
    tracked = snapshot.reports.load([vehicle_id]).get(vehicle_id)
    if tracked is None:
        raise not_found("vehicle")
    return tracking_of(context, snapshot.vehicles.load([vehicle_id])[0], tracked.progress, until)


def tracking_of(
    context: AppContext, vehicle: Vehicle, progress: Progress | None, until: int
) -> Tracking:
    """Work out how a vehicle stands, given its latest report."""
    agenda, forecaster = Agenda.of(vehicle), forecaster_for(context.settings, context.travel)
    outlook = forecaster.current(agenda, progress, context.clock(), until)
    return Tracking(agenda, progress, outlook, list(departures(forecaster, agenda, outlook)))


def track_to_the_end(context: AppContext, vehicle_id: str) -> Tracking:
    """Return how a vehicle stands now, with all its tasks."""
    with context.reading() as snapshot:
        return track(context, snapshot, vehicle_id, IMPOSSIBLE_S)
