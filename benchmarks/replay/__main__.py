"""Replay a scheme's life from a seed, and audit it throughout. It needs no server.

python -m benchmarks.replay --seed 1 --days 30
python -m benchmarks.replay --seed 1 --seeds 1000 --days 1
"""

import argparse
import gc
import json
import sys
import time

from app.garbage import collect_garbage_seldom
from benchmarks.replay.run import replay
from benchmarks.replay.unreliable import PLANTS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=1, help="how many seeds to run in turn")
    parser.add_argument("--days", type=int, default=1)
    parser.add_argument("--households", type=int, default=30)
    parser.add_argument("--plant", choices=PLANTS, help="a fault to plant, which should be found")
    parser.add_argument("--battery-kwh", type=float, help="for every seed, with scarce plugs")
    chosen = parser.parse_args()
    collect_garbage_seldom()
    has_failed = False
    for seed in range(chosen.seed, chosen.seed + chosen.seeds):
        started = time.perf_counter()
        history = replay(seed, chosen.days, chosen.households, chosen.plant, chosen.battery_kwh)
        took_s, has_failed = time.perf_counter() - started, has_failed or bool(history.faults)
        print(f"seed {seed}: {took_s:.1f} s, {dict(sorted(history.seen.items()))}", file=sys.stderr)
        for fault in history.faults:
            print(f"seed {seed}: fault: {fault}", file=sys.stderr)
        print(json.dumps({"digest": history.digest, "operations": history.operations}), flush=True)
        gc.collect()
    sys.exit(has_failed)


if __name__ == "__main__":
    main()
