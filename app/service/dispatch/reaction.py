"""Acting on a report: record what it says of rentals, repair what will be late, tell everyone."""

from contextlib import suppress
from dataclasses import dataclass

from app.domain.charge_levels import corrected, stages_of
from app.domain.dispatch.outlook import RECENT_S, Progress
from app.domain.dispatch.progress import Report
from app.domain.dispatch.tasks import Agenda
from app.domain.energy.state import EnergyState
from app.domain.principals import OPERATOR
from app.domain.times import DAY_S
from app.domain.travel import Travel
from app.domain.vehicles import Vehicle
from app.schedule.charging import note_charge
from app.service.commands import Command
from app.service.dispatch.breakdowns import break_down
from app.service.dispatch.delays import follow_up, refit_to_progress
from app.service.errors import RefusedError
from app.service.rentals.pickup_return import ReportPickup, ReportReturn, expect_back
from app.service.schedule.forecasts import Forecasts
from app.service.transaction.unit_of_work import UnitOfWork


@dataclass(frozen=True)
class ActOnReport(Command):
    """Bring the schedule into line with a vehicle's progress, of which this report is part.

    It goes by the progress as stored, so running it again, or late, does no harm.
    """

    report: Report

    def run(self, uow: UnitOfWork) -> dict[str, int]:
        """Return the version of the vehicle's tasks afterwards."""
        report, vehicle_id, forecasts = self.report, self.report.vehicle_id, Forecasts(uow)
        uow.require_vehicle_unchanged(vehicle_id)
        before = uow.fleet[vehicle_id]
        if progress := forecasts.progress(vehicle_id):
            agenda = Agenda.of(before)
            if handover := handover_in(agenda, progress, report):
                # A hold, or a rental whose time is over, stays as it is.
                with suppress(RefusedError), uow.savepoint():
                    handover.run(uow)
            if is_new_breakdown(agenda, progress, report):
                break_down(forecasts, vehicle_id)
            elif progress.is_recent(uow.now):
                _record_late_return(forecasts, vehicle_id)
                refit_to_progress(forecasts, vehicle_id)
                _note_charge(uow, progress, report)
                follow_up(forecasts, before)
            _note_charge(uow, progress, report)
        return {"version": uow.fleet[vehicle_id].version}


def _note_charge(uow: UnitOfWork, progress: Progress, report: Report) -> None:
    if energy := new_energy(uow.fleet[report.vehicle_id], progress, report, uow.travel):
        uow.change(note_charge, report.vehicle_id, energy)


def new_energy(
    vehicle: Vehicle, progress: Progress, report: Report, travel: Travel
) -> EnergyState | None:
    """Return a battery's state if the latest report shows a charge that is not the planned one."""
    if report.charge is None or vehicle.energy is None or report.at < progress.at:
        return None
    staged = stages_of(vehicle, travel)
    return corrected(vehicle.energy, staged, report.at, report.place, report.charge, travel)


def is_new_breakdown(agenda: Agenda, progress: Progress, report: Report) -> bool:
    """Say whether a report tells of a breakdown that has not been dealt with.

    It has been if the vehicle was out of service at that time, has broken down since, or has gone
    on reporting for long after it.
    """
    if not report.broken_down or report.at < max(agenda.state.since, progress.at - RECENT_S):
        return False
    return not any(
        each.kind == "withdrawal"
        and report.at <= each.end
        and (each.start <= report.at or each.is_breakdown)
        for each, _, _ in agenda.jobs
    )


def handover_in(agenda: Agenda, progress: Progress, report: Report) -> Command | None:
    """Return the command that records a rental's pick-up or return, if the report shows one.

    The vehicle's word counts as the renter's.
    """
    if report.done is None:
        return None
    for rental, tasks, _ in agenda.jobs:
        if rental.request and rental.handover != "back":
            handover, handback = (task.id for task in tasks)
            if handback in progress.done and (rental.handover or report.done == handback):
                return ReportReturn(rental.id, OPERATOR, report.at, report.odometer)
            if report.done == handover and not rental.handover and handback not in progress.done:
                return ReportPickup(
                    rental.id, OPERATOR, is_by_vehicle=True, odometer=report.odometer
                )
    return None


def _record_late_return(forecasts: Forecasts, vehicle_id: str) -> None:
    uow = forecasts.uow
    for pending in forecasts.outlook(uow.fleet[vehicle_id]).pending:
        rental, due = pending.commitment, max(pending.commitment.end, uow.now)
        if rental.handover == "out" and pending.ends > due + uow.settings.late_after_s:
            expect_back(uow, uow.rental(rental.id), min(pending.ends, uow.now + DAY_S))
