"""Vehicles' outlooks under the service's settings."""

from collections.abc import Iterable
from functools import cached_property

from app.domain.commitments import Commitment
from app.domain.dispatch.outlook import Forecaster, Outlook, Progress
from app.domain.dispatch.tasks import Agenda
from app.domain.travel import Travel
from app.domain.vehicles import Vehicle
from app.repositories.progress import Position, Tracked
from app.service.settings import ServiceSettings
from app.service.transaction.unit_of_work import UnitOfWork
from app.travel.straight import StraightLine


def forecaster_for(settings: ServiceSettings, travel: Travel) -> Forecaster:
    """Return the forecaster for these settings and drive times."""
    s_per_m = StraightLine(settings.speed_kmh, settings.detour).least_s_per_m
    return Forecaster(travel, s_per_m, settings.boarding_s, settings.late_after_s)


class Forecasts:
    """The outlooks of a unit of work's vehicles, as they stand whenever one is asked for."""

    def __init__(self, uow: UnitOfWork) -> None:
        self.uow = uow
        self.forecaster = forecaster_for(uow.settings, uow.travel)
        self._tracked: dict[str, Tracked] = {}

    @cached_property
    def positions(self) -> list[Position]:
        """The positions of all vehicles that have reported one."""
        return self.uow.reports.positions()

    def load(self, vehicle_ids: Iterable[str]) -> None:
        """Read these vehicles' progress in one query."""
        if unread := [each for each in vehicle_ids if each not in self._tracked]:
            self._tracked |= self.uow.reports.load(unread)

    def tracked(self, vehicle_id: str) -> Tracked:
        """Return what a vehicle's reports have left."""
        self.load([vehicle_id])
        return self._tracked.get(vehicle_id) or Tracked(version=0, progress=None, saves=0, told={})

    def progress(self, vehicle_id: str) -> Progress | None:
        """Return a vehicle's progress, or None if it has never reported."""
        return self.tracked(vehicle_id).progress

    def outlook(self, vehicle: Vehicle) -> Outlook:
        """Return what a vehicle has left to do in the next hours."""
        return self.forecaster.current(Agenda.of(vehicle), self.progress(vehicle.id), self.uow.now)

    def under_way(self, vehicle: Vehicle) -> list[Commitment]:
        """Return what a vehicle has begun and not finished, if it has reported lately."""
        progress = self.progress(vehicle.id)
        if progress is None or not progress.is_recent(self.uow.now):
            return []
        return [each.commitment for each in self.outlook(vehicle).pending if each.is_begun]
