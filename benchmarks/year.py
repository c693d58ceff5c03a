"""A simulated year of a running scheme: do booking time and memory stay flat?

python -m benchmarks.year
"""

import argparse
import gc
import statistics
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from random import Random

import psutil
from sqlalchemy import text

from app.allocation.allocator import warm_up
from app.bootstrap import open_context
from app.cli.connections import migrate_database, with_servers
from app.demo import seed as demo
from app.domain.places import Place
from app.domain.times import DAY_S, HOUR_S, end_of_day
from app.in_memory import SimulatedClock
from app.repositories.plans import PlanRequest
from app.service.commands import Answer, Submission
from app.service.context import AppContext
from app.service.group_commit import group_commit
from app.service.jobs import do_jobs
from app.service.plans.jobs import PLAN_STEP, request_plan, run_job
from app.service.rentals.booking import BookRental
from app.service.rentals.validation import RentalInput
from app.service.settings import ServiceSettings
from app.service.upkeep import forget_old_records, roll_horizon

_MONTH_DAYS = 30


def book_for_tomorrow(context: AppContext, home: Place, random: Random) -> tuple[bool, float]:
    """Whether it was booked, and the seconds that it took, commit included."""
    opens = end_of_day(context.clock(), None) + random.randrange(6 * HOUR_S, 22 * HOUR_S)
    wanted = RentalInput(
        origin=home, earliest_departure=opens, latest_arrival=opens + 2 * HOUR_S, duration_s=1800
    )
    started = time.perf_counter()
    (outcome,) = group_commit(context, [Submission(BookRental(wanted))])
    return isinstance(outcome, Answer), time.perf_counter() - started


def held(context: AppContext) -> dict[str, float]:
    """Measure what the process and Redis hold."""
    commitments = context.transactions.dry_run(
        lambda uow: sum(len(each.commitments()) for each in uow.fleet.values())
    )
    gc.collect()
    redis = context.redis
    return {
        "commitments held": commitments,
        "Redis kB": sum(redis.memory_usage(key, samples=0) for key in redis.scan_iter()) / 1000,
        "process MB": psutil.Process().memory_info().rss / 1e6,
    }


def main() -> None:
    """Simulate the days, and print each month's figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--households", type=int, default=30)
    parser.add_argument("--bookings", type=int, default=40, help="each day")
    arguments = parser.parse_args()
    clock, random = SimulatedClock(end_of_day(int(time.time()), None)), Random(0)
    warm_up()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        unset = ServiceSettings(data_dir=folder, database_url=None, redis_url=None, jobs=1)
        settings = stack.enter_context(with_servers(unset))
        migrate_database(settings)
        context = stack.enter_context(open_context(settings, clock))
        demo.settle_town(context, arguments.households)
        context.transactions.write(partial(request_plan, request=PlanRequest()), fleet=False)
        with context.reading() as snapshot:
            homes = list(snapshot.households.homes().values())
        bookings, months = [], []
        for day in range(1, arguments.days + 1):
            roll_horizon(context)
            do_jobs(context, PLAN_STEP, run_job)
            forget_old_records(context)
            context.transactions.sync()
            for _ in range(arguments.bookings):
                bookings.append(book_for_tomorrow(context, random.choice(homes), random))
            clock.now += DAY_S
            if day % _MONTH_DAYS == 0 or day == arguments.days:
                recent = bookings[-_MONTH_DAYS * arguments.bookings :]
                booking_ms = 1000 * statistics.median(taken_s for _, taken_s in recent)
                months.append({"booking ms": booking_ms, **held(context)})
                figures = "  ".join(f"{name} {value:.1f}" for name, value in months[-1].items())
                print(f"day {day:3}  {figures}", flush=True)
        with context.engine.connect() as connection:
            displaced = connection.scalar(
                text("SELECT count(*) FROM rentals WHERE status = 'displaced'")
            )
    print(
        f"{sum(booked for booked, _ in bookings)} of {len(bookings)} booked, {displaced} displaced"
    )
    print("last month over first:")
    for name, first in months[0].items():
        print(f"  {name}: {months[-1][name] / first:.2f}x")


if __name__ == "__main__":
    main()
