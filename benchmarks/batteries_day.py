"""A day of rentals in Santiago with batteries: what is booked, and what is driven.

    python -m benchmarks.batteries_day DATA [--draw N] [--only booked|promised|threshold]

25 clusters of 6 have 52 kWh batteries and one 11 kW plug each. The peer books with no regard to
batteries, and takes a vehicle out of service to charge to 80% whenever it is empty and below 30%.
Both are driven in the same traffic, and each drive's consumption varies by 10%.
"""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from random import Random

from app.audit.run import audit
from app.cli.drive import roads_for
from app.demo.battery import SimulatedBattery
from app.demo.driver import Driver, Order
from app.domain.charge_levels import stages_of
from app.domain.dispatch.progress import Report
from app.domain.dispatch.tasks import Task
from app.domain.times import DAY_S, HOUR_S, MINUTE_S
from app.service.commands import carry_out
from app.service.dispatch.breakdowns import WithdrawVehicle
from app.service.dispatch.reports import Receipt, ReportHandler
from app.service.dispatch.tracking import tracking_of
from app.service.group_commit import sync_and_settle
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.upkeep import note_visits, retry_at_risk
from benchmarks import live_scheme
from benchmarks.live_scheme import Service

_KWH, _KW, _CLUSTERS = 52, 11, 25
_LOW, _ENOUGH = 0.3, 0.8
_TICK_S, _REPORT_S, _UPKEEP_S = MINUTE_S, 5 * MINUTE_S, 10 * MINUTE_S


@contextmanager
def booked(data: Path, chosen: list[str], is_electric: bool) -> Iterator[tuple[Service, int]]:
    """Plan the clusters on the store in memory, post every request, and count the bookings."""
    battery_kwh = _KWH if is_electric else None
    with live_scheme.in_memory(silent_after_s=DAY_S, battery_kwh=battery_kwh) as running:
        live_scheme.plan_clusters(running, data, chosen)
        chargers = [
            {"charger_id": each["id"], "cluster_id": each["id"], "kw": _KW, **each["base"]}
            for each in running.http.get("/v1/admin/schedule").json()["clusters"]
        ]
        running.post("/v1/admin/chargers", chargers)
        yield running, live_scheme.post_requests(running, data)[0]


class Day:
    """Drives a scheme's vehicles, which report to it. Without batteries it follows the rule."""

    def __init__(self, running: Service, seed: int) -> None:
        self._context, self._clock = running.context, running.clock
        with self._context.reading() as snapshot:
            self._vehicles = {each.id: each for each in snapshot.vehicles.load()}
        roads, now = roads_for(self._context.settings, seed), self._clock()
        per_km = self._context.settings.kwh_per_km
        self._drivers = {
            key: Driver(roads, each.state.place, now, battery=SimulatedBattery(_KWH, per_km))
            for key, each in self._vehicles.items()
        }
        self._versions: dict[str, int] = {}
        # Every task that was given out, and those after which the vehicle is empty.
        self._tasks: dict[str, Task] = {}
        self._last_ids: set[str] = set()
        # For the rule: each vehicle's latest session, and when each cluster's plug is free.
        self._sessions: dict[str, Order] = {}
        self._plug_free_at: dict[str, int] = {}

    def drive(self) -> dict[str, float]:
        """Drive until all is over, and return what came of it."""
        context, take = self._context, ReportHandler(self._context)
        work = [it for each in self._vehicles.values() for it in each.commitments()]
        done, stranded, lowest = set(), 0, 1.0
        for now in range(self._clock(), max(each.end for each in work) + 2 * HOUR_S, _TICK_S):
            self._clock.now = now
            reports = list(self._reports(now))
            done |= {each.done for each in reports}
            stranded += sum(each.broken_down for each in reports)
            lowest = min([lowest, *(each.charge for each in reports)])
            commands = [
                it.command for it in take(reports) if isinstance(it, Receipt) and it.command
            ]
            if not context.settings.battery_kwh:
                low = (it for it in reports if it.done in self._last_ids and it.charge < _LOW)
                commands += map(self._send_to_charge, {it.vehicle_id: it for it in low}.values())
            for command in commands:
                carry_out(context, command)
            if now % _UPKEEP_S == 0:
                note_visits(context)
                retry_at_risk(context)
            context.transactions.dry_run(self._read_tasks)
        sync_and_settle(context)
        if faults := audit(context).faults:
            raise AssertionError(faults)
        finished = [self._tasks[each] for each in done & self._tasks.keys()]
        served = {each.trips[0][0] for each in finished if each.kind == "dropoff"}
        return {
            "rentals completed": sum(each.kind == "return" for each in finished),
            "owners' trips served": len(served),
            "owners' trips lost": len({it for each in work for it in each.trip_ids} - served),
            "times stranded": stranded,
            "lowest charge driven, %": round(100 * lowest, 1),
        }

    def _reports(self, now: int) -> Iterator[Report]:
        for key, driver in self._drivers.items():
            yield from (Report(key, *each) for each in driver.drive_until(now))
            if now % _REPORT_S == 0 and driver.is_moving:
                yield Report(key, now, driver.place, charge=driver.charge)

    def _send_to_charge(self, report: Report) -> WithdrawVehicle:
        state, now = self._vehicles[report.vehicle_id].state, self._clock()
        arrives = self._context.travel.arrival(report.place, state.base, now)
        used = self._context.travel.distance_m(report.place, state.base) / 1000
        kwh = (_ENOUGH - report.charge) * _KWH + used * self._context.settings.kwh_per_km
        start = max(arrives, self._plug_free_at.get(state.cluster_id, 0))
        end = self._plug_free_at[state.cluster_id] = start + round(kwh / _KW * HOUR_S)
        self._sessions[state.id] = Order(f"at {start}", "charge", state.base, now, start, end, _KW)
        return WithdrawVehicle(state.id, now, end)

    def _read_tasks(self, uow: UnitOfWork) -> None:
        for key, driver in self._drivers.items():
            if self._versions.get(key) == uow.fleet[key].version:
                continue
            self._versions[key], progress = (
                uow.fleet[key].version,
                uow.reports.load([key])[key].progress,
            )
            tracking = tracking_of(self._context, uow.fleet[key], progress, uow.now + 2 * DAY_S)
            self._tasks |= {each.task.id: each.task for each in tracking.departures}
            self._last_ids |= {it.tasks[-1].id for it in tracking.agenda.jobs if it.tasks}
            own = [it for it in [self._sessions.get(key)] if it and it.until > uow.now]
            driver.follow([*own, *(Order.of(task, at) for task, at, _ in tracking.departures)])


def lowest_promised(running: Service) -> float:
    """Return the lowest planned charge in %, once the independent audit has passed."""
    if faults := audit(running.context).faults:
        raise AssertionError(faults)
    with running.context.reading() as snapshot:
        stages = [
            it
            for each in snapshot.vehicles.load()
            for it in stages_of(each, running.context.travel)
        ]
    return round(100 * min(min(each.start_kwh, each.end_kwh) for each in stages) / _KWH, 1)


def main() -> None:
    """Print the figures of cofleet's promise, and of the rule."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--draw", type=int, default=0, help="0 is the file's first 25 clusters")
    parser.add_argument("--only", choices=("booked", "promised", "threshold"))
    given = parser.parse_args()
    ids = live_scheme.cluster_ids(given.data)
    chosen = Random(given.draw).sample(ids, _CLUSTERS) if given.draw else ids[:_CLUSTERS]
    for name in ("promised", "threshold"):
        if given.only not in (None, "booked", name):
            continue
        with booked(given.data, chosen, is_electric=name == "promised") as (running, count):
            figures: dict[str, float] = {"rentals booked": count}
            if name == "promised":
                figures["lowest charge promised, %"] = lowest_promised(running)
            if given.only != "booked":
                figures |= Day(running, given.draw).drive()
        print(name, figures, flush=True)


if __name__ == "__main__":
    main()
