"""Taking vehicles' reports. Most change no schedule, and cost one read and one write a batch."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from app.domain.dispatch.journeys import untold
from app.domain.dispatch.outlook import Forecaster
from app.domain.dispatch.progress import Report, advanced
from app.domain.dispatch.tasks import Agenda
from app.domain.dispatch.whereabouts import needs_repair, whereabouts_of
from app.domain.errors import CofleetError
from app.domain.places import great_circle_m
from app.domain.times import MINUTE_S
from app.domain.vehicles import Vehicle
from app.repositories.progress import Tracked
from app.repositories.snapshot import Snapshot
from app.service.context import AppContext
from app.service.dispatch.reaction import ActOnReport, handover_in, is_new_breakdown, new_energy
from app.service.dispatch.tally import tally_of
from app.service.errors import invalid, not_found
from app.service.schedule.forecasts import forecaster_for
from app.service.transaction.attempts import REQUEST_PATIENCE_S
from app.service.transaction.known_legs import LegsMissingError, require_no_guesses
from app.service.transaction.unit_of_work import UnitOfWork

# A vehicle's clock may be this far ahead of the scheme's.
_CLOCK_AHEAD_S = 5 * MINUTE_S
# A position further from the vehicle's base is a fault of its receiver, such as 0, 0.
_FURTHEST_KM = 1000


class Receipt(NamedTuple):
    """The version of the vehicle's tasks, and the command to run if the report calls for one."""

    version: int
    command: ActOnReport | None


class ReportHandler:
    """Stores batches of reports, and finds those that matter. It is for one thread at a time."""

    def __init__(self, context: AppContext) -> None:
        self._context = context
        self._agendas: dict[str, tuple[Vehicle, Agenda]] = {}

    def __call__(self, reports: Sequence[Report]) -> list[Receipt | Exception]:
        """Return a receipt or an error for each report. After LegsMissingError, send it again."""
        store_all = partial(self._store_all, reports)
        return self._context.transactions.write(store_all, REQUEST_PATIENCE_S, fleet=False)

    def _store_all(self, reports: Sequence[Report], uow: UnitOfWork) -> list[Receipt | Exception]:
        forecaster = forecaster_for(uow.settings, uow.travel)
        known = uow.reports.load({each.vehicle_id for each in reports})
        agendas = self._agendas_of(uow, known)
        results: list[Receipt | Exception] = []
        changed: dict[str, Tracked] = {}
        tallies = []
        for report in reports:
            key = report.vehicle_id
            try:
                if key not in agendas:
                    raise not_found("vehicle")
                before = changed.get(key) or known[key]
                changed[key], receipt = _take(forecaster, report, *agendas[key], before, uow.now)
                tallies.append(tally_of(report, agendas[key][1], before, changed[key], uow.zone))
                results.append(receipt)
            except (CofleetError, LegsMissingError) as error:
                results.append(error)
        uow.reports.save(changed, uow.now)
        uow.tallies.add_reported(filter(None, tallies))
        return results

    def _agendas_of(
        self, snapshot: Snapshot, known: Mapping[str, Tracked]
    ) -> dict[str, tuple[Vehicle, Agenda]]:
        """Vehicles come from the fleet cache if it has their version, and else from the store."""
        vehicles = {
            vehicle_id: vehicle
            for vehicle_id, each in known.items()
            if (vehicle := self._context.transactions.peek(vehicle_id))
            and vehicle.version == each.version
        }
        if stale := known.keys() - vehicles.keys():
            vehicles |= {each.id: each for each in snapshot.vehicles.load(stale)}
        for vehicle_id, vehicle in vehicles.items():
            if vehicle_id not in self._agendas or self._agendas[vehicle_id][0] is not vehicle:
                self._agendas[vehicle_id] = vehicle, Agenda.of(vehicle)
        return {vehicle_id: self._agendas[vehicle_id] for vehicle_id in vehicles}


def _take(
    forecaster: Forecaster,
    report: Report,
    vehicle: Vehicle,
    agenda: Agenda,
    before: Tracked,
    now: int,
) -> tuple[Tracked, Receipt]:
    if report.at > now + _CLOCK_AHEAD_S:
        raise invalid("at", f"is {report.at - now:,} s ahead of the scheme's clock")
    if great_circle_m(report.place, agenda.state.base) > _FURTHEST_KM * 1000:
        raise invalid("lat", f"and lon are over {_FURTHEST_KM:,} km from the vehicle's base")
    report = report._replace(at=min(report.at, now))
    progress = advanced(forecaster, agenda, before.progress, report)
    matters = is_new_breakdown(agenda, progress, report) or bool(
        handover_in(agenda, progress, report)
        or new_energy(vehicle, progress, report, forecaster.travel)
    )
    if not matters and progress.is_recent(now):
        outlook = forecaster.current(agenda, progress, now)
        found = whereabouts_of(agenda, outlook, progress.done, now)
        matters = needs_repair(forecaster, found, now) or bool(
            untold(outlook, before.told, forecaster.late_after_s)
        )
    require_no_guesses(forecaster.travel)
    receipt = Receipt(agenda.version, ActOnReport(report) if matters else None)
    odometer = max(filter(None, (before.odometer, report.odometer)), default=None)
    return before._replace(progress=progress, odometer=odometer), receipt
