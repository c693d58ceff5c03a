"""Taking vehicles' reports. Most change no schedule, and cost one read and one write a batch."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from app.domain.dispatch.journeys import untold
from app.domain.dispatch.outlook import Forecaster
from app.domain.dispatch.progress import Report, advanced
from app.domain.dispatch.standing import needs_repair, standing_of
from app.domain.dispatch.tasks import Agenda
from app.domain.errors import CofleetError
from app.domain.places import great_circle_m
from app.domain.times import MINUTE_S
from app.domain.vehicles import Vehicle
from app.service.context import AppContext
from app.service.dispatch.reaction import ActOnReport, handover_in, is_new_breakdown
from app.service.errors import invalid, not_found, overloaded
from app.service.schedule.forecasts import forecaster_for
from app.service.transaction.known_legs import LegsMissingError, require_no_guesses
from app.store import progress as progress_store
from app.store import vehicles as vehicle_store
from app.store.database import autocommitting
from app.store.progress import Tracked

# A vehicle's clock may be this far ahead of the scheme's.
_CLOCK_AHEAD_S = 5 * MINUTE_S
# A position further from the vehicle's base is a fault of its receiver, such as 0, 0.
_FURTHEST_KM = 1000
_ATTEMPTS = 5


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
        outcomes: dict[int, Receipt | Exception] = {}
        for _ in range(_ATTEMPTS):
            # Those left over met another process's report from the same vehicle.
            if waiting := {at: it for at, it in enumerate(reports) if at not in outcomes}:
                outcomes |= self._try(waiting)
        return [outcomes.get(at) or overloaded() for at in range(len(reports))]

    def _try(self, reports: Mapping[int, Report]) -> dict[int, Receipt | Exception]:
        context = self._context
        forecaster = forecaster_for(context.settings, context.transactions.known_travel())
        outcomes: dict[int, Receipt | Exception] = {}
        changed: dict[str, Tracked] = {}
        with autocommitting(context.engine) as connection:
            known = progress_store.load(connection, {it.vehicle_id for it in reports.values()})
            agendas, now = self._agendas_of(known), context.clock()
            for at, report in reports.items():
                key = report.vehicle_id
                try:
                    if key not in agendas:
                        raise not_found("vehicle")
                    before = changed.get(key) or known[key]
                    changed[key], outcomes[at] = _take(
                        forecaster, report, agendas[key], before, now
                    )
                except (CofleetError, LegsMissingError) as error:
                    outcomes[at] = error
            lost = changed.keys() - progress_store.save(connection, changed, now)
        return {at: each for at, each in outcomes.items() if reports[at].vehicle_id not in lost}

    def _agendas_of(self, known: Mapping[str, Tracked]) -> dict[str, Agenda]:
        """Vehicles come from the fleet cache if it has their version, and else from Postgres."""
        vehicles = {
            vehicle_id: vehicle
            for vehicle_id, each in known.items()
            if (vehicle := self._context.transactions.peek(vehicle_id))
            and vehicle.version == each.version
        }
        if stale := known.keys() - vehicles.keys():
            with self._context.reading() as connection:
                vehicles |= {each.id: each for each in vehicle_store.load(connection, stale)}
        for vehicle_id, vehicle in vehicles.items():
            if vehicle_id not in self._agendas or self._agendas[vehicle_id][0] is not vehicle:
                self._agendas[vehicle_id] = vehicle, Agenda.of(vehicle)
        return {vehicle_id: self._agendas[vehicle_id][1] for vehicle_id in vehicles}


def _take(
    forecaster: Forecaster, report: Report, agenda: Agenda, before: Tracked, now: int
) -> tuple[Tracked, Receipt]:
    if report.at > now + _CLOCK_AHEAD_S:
        raise invalid("at", f"is {report.at - now:,} s ahead of the scheme's clock")
    if great_circle_m(report.place, agenda.state.base) > _FURTHEST_KM * 1000:
        raise invalid("lat", f"and lon are over {_FURTHEST_KM:,} km from the vehicle's base")
    report = report._replace(at=min(report.at, now))
    progress = advanced(forecaster, agenda, before.progress, report)
    matters = is_new_breakdown(agenda, progress, report) or bool(
        handover_in(agenda, progress, report)
    )
    if not matters and progress.is_recent(now):
        outlook = forecaster.current(agenda, progress, now)
        standing = standing_of(agenda, outlook, progress.done, now)
        matters = needs_repair(forecaster, standing, now) or bool(
            untold(outlook, before.told, forecaster.late_after_s)
        )
    require_no_guesses(forecaster.travel)
    receipt = Receipt(agenda.version, ActOnReport(report) if matters else None)
    return before._replace(progress=progress), receipt
