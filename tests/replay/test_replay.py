"""The replay finds no fault in the service, repeats itself, and finds planted faults."""

import os
import subprocess
import sys

import pytest

from benchmarks.replay.run import replay
from benchmarks.replay.unreliable import PLANTS

# When a seed finds a fault, mend that and add the seed here, with its days and households.
SEEDS = [(1, 1, 30), (5, 1, 30), (3, 3, 12)]


@pytest.mark.parametrize(("seed", "days", "households"), SEEDS)
def test_a_replay_finds_no_fault(seed, days, households):
    history = replay(seed, days, households)
    assert history.faults == []
    assert {"conflict", "BookRental 201", "ActOnReport 200"} <= history.seen.keys()


@pytest.mark.parametrize(("seed", "households", "battery_kwh"), [(3, 12, 15)])
def test_small_batteries_and_few_plugs_leave_every_reserve(seed, households, battery_kwh):
    history = replay(seed, 1, households, battery_kwh=battery_kwh)
    assert history.faults == []
    assert {"ImportChargers 200", "BookRental 201"} <= history.seen.keys()


def test_a_seed_gives_the_same_history_in_another_process():
    command = [sys.executable, "-m", "benchmarks.replay", "--seed", "4", "--households", "8"]
    hashed_otherwise = os.environ | {"PYTHONHASHSEED": "7"}
    printed = subprocess.run(
        command, env=hashed_otherwise, capture_output=True, text=True, check=True
    )
    assert replay(4, 1, 8).digest in printed.stdout.splitlines()[-1]
    assert replay(5, 1, 8).digest not in printed.stdout


@pytest.mark.parametrize("plant", PLANTS)
def test_a_planted_fault_is_found(plant):
    assert any(replay(seed, 1, 8, plant).faults for seed in range(1, 8))
