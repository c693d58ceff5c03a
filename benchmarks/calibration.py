"""How well `cofleet calibrate` predicts real rides that it has not seen, beside a single speed.

python -m benchmarks.calibration DATA
"""

import argparse
from pathlib import Path

import numpy as np

from app.domain.places import great_circle_m
from app.files.options import ReadOptions
from app.files.rides import read_rides
from app.travel.calibration import calibrate, why_implausible

_DETOUR = 1.3


def main() -> None:
    """Fit Austin's rides, and print the error of each model."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    read = read_rides(parser.parse_args().data / "rides-austin" / "rides.csv", ReadOptions())
    paces = [
        each.duration_s / great_circle_m(each.origin, each.destination)
        for each in read.items
        if why_implausible(each) is None
    ]
    # A speed only shifts the logarithms, so their spread is the same for any.
    print(f"{len(paces):,} of {len(read.items):,} rides")
    print(f"One speed: sigma {np.log(paces).std():.3f}")
    for name, hourly in (("Seconds a leg and speed", False), ("With hourly factors", True)):
        fit = calibrate(read.items, _DETOUR, read.zone, hourly=hourly)
        print(
            f"{name}: {fit.leg_s} s, {fit.speed_kmh:g} km/h; held out, sigma "
            f"{fit.held_out.sigma:.3f} and a median error of {fit.held_out.median_error_s} s"
        )


if __name__ == "__main__":
    main()
