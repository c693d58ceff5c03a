"""Taking a household's trips off their rides, as far as its vehicles' reports allow."""

from collections.abc import Collection

from app.schedule.rides import Sighting, free_rides
from app.service.schedule.forecasts import Forecasts
from app.service.transaction.unit_of_work import UnitOfWork


def call_off(uow: UnitOfWork, household_id: str, trip_ids: Collection[str]) -> None:
    """Free the time of those of these trips whose riders have not been picked up."""
    serving = uow.vehicles.ids_serving(uow.clusters.ids_of_households([household_id]))
    concerned = [
        key
        for key in sorted({*serving, *uow.changed_vehicle_ids()})
        if any(not each.trip_ids.isdisjoint(trip_ids) for each in uow.fleet[key].fixed)
    ]
    forecasts, seen = Forecasts(uow), {}
    forecasts.load(concerned)
    for key in concerned:
        if (progress := forecasts.progress(key)) and progress.is_recent(uow.now):
            place = None if uow.travel.place_fault(progress.place) else progress.place
            seen[key] = Sighting(place, progress.done)
    uow.change(free_rides, concerned, trip_ids, seen)
