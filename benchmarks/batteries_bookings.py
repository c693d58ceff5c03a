"""Bookings a second over HTTP with batteries, beside the same service without, in turns.

    python -m benchmarks.batteries_bookings

The fleet and the load are those of `http_bookings`. Each base has one 11 kW plug.
"""

import argparse
import statistics
from contextlib import ExitStack
from random import Random

from app.bootstrap import open_context
from app.domain.energy.batteries import StatedBattery
from app.domain.energy.chargers import base_charger
from app.domain.times import end_of_day
from app.schedule.schedule import Schedule
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.vehicles.chargers import add_chargers
from benchmarks.http_bookings import CONNECTIONS, body, copy_of, fill
from benchmarks.http_load import Load, send_all
from benchmarks.http_service import booking, empty_stores, new_key, serving


def electrify(uow: UnitOfWork) -> None:
    """Give every vehicle a battery of 52 kWh, and a charger."""
    vehicles = list(uow.fleet.values())
    add_chargers(uow, [base_charger(it.state.cluster_id, it.state.base, 11, 1) for it in vehicles])
    for each in vehicles:
        state = each.state._replace(spec=each.state.spec._replace(battery=StatedBattery(52)))
        uow.change(Schedule.set, state, each.commitments())


def main() -> None:
    """Print each service's median rate, and their ratio."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--windows", type=int, default=20_000)
    parser.add_argument("--requests", type=int, default=1500, help="in each round")
    parser.add_argument("--rounds", type=int, default=5)
    given = parser.parse_args()
    with empty_stores() as settings, ExitStack() as stack:
        with open_context(settings) as context:
            midnight = end_of_day(context.clock(), None)
            print(f"{fill(context, given.windows, midnight):,} free windows")
            renters = [
                {"Authorization": f"Bearer {new_key(context, 'renter')}"} for _ in range(100)
            ]
        copies = {name: copy_of(settings, name) for name in ("plain", "electric")}
        with open_context(copies["electric"]) as context:
            context.transactions.write(electrify)
        ports = {
            name: stack.enter_context(serving(copy, "app", "serve", "--no-worker")).port
            for name, copy in copies.items()
        }
        loads: dict[str, list[Load]] = {name: [] for name in ports}
        for number in range(given.rounds + 1):
            random = Random(number)
            bodies = [body(midnight, random) for _ in range(given.requests)]
            requests = [booking(each, random.choice(renters), "/v1/rentals") for each in bodies]
            for name, port in ports.items():
                loads[name].append(send_all(port, requests, CONNECTIONS))
    # The first round only warms up.
    rates = {
        name: statistics.median(it.per_second for it in own[1:]) for name, own in loads.items()
    }
    for name, rate in rates.items():
        refused = sum(each.not_booked for each in loads[name][1:])
        print(f"{name:10}{rate:7.0f}/s {rate / rates['plain']:5.2f}x  {refused} not booked")


if __name__ == "__main__":
    main()
