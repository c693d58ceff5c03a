"""The long fault run: python -m benchmarks.faults [--without version-check]

It needs the `test` group, and root to fill a disk. It exits with 1 if a promise was broken, if
anything took too long, or if it was cut short.
"""

import argparse
import math
import shutil
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from tests.system.fault_run import Report, fault_run
from tests.system.unguarded import SCHEMA_CHANGES

_LINES_SHOWN = 20


def main() -> None:
    """Run the fault run with the command line's options, and print its report."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--operations", type=int, default=100_000)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--without", choices=SCHEMA_CHANGES, help="a guard to take away")
    parser.add_argument("--limit-s", type=float, default=math.inf, help="when to stop and judge")
    options = parser.parse_args()
    began, folder = time.monotonic(), Path(tempfile.mkdtemp(prefix="cofleet-faults-"))
    report = fault_run(folder, **vars(options))

    operations, faults = report.operations.total(), sum(map(len, report.resumed_s.values()))
    print(f"{operations:,} operations and {faults} faults in {time.monotonic() - began:.0f} s")
    _print_details(report)
    too_slow = report.too_slow()
    print(f"{len(too_slow)} too slow", *too_slow[:_LINES_SHOWN], sep="\n  ")
    print(f"{len(report.broken)} promises broken", *report.broken[:_LINES_SHOWN], sep="\n  ")
    if report.broken or too_slow or operations < options.operations or faults < options.faults:
        sys.exit(f"The logs are kept in {folder}")
    shutil.rmtree(folder)


def _print_details(report: Report) -> None:
    print(f"operations: {dict(report.operations)}")
    print(f"{report.retries:,} retries, {report.events:,} events")
    print(f"rentals: {dict(report.rentals)}\nplans: {dict(report.plans)}")
    print("count, and the median and longest seconds until bookings resumed:")
    for fault, times in report.resumed_s.items():
        print(f"{len(times):4} {median(times):5.1f} {max(times):5.1f}  {fault}")
    if beside := report.beside_frozen_s:
        print(f"slowest of {len(beside):,} bookings beside a frozen process: {max(beside):.1f} s")
    for took_s, request, status in report.slow_answers[:3]:
        print(f"slowest answers: {took_s:.1f} s, {status} to {request}")


if __name__ == "__main__":
    main()
