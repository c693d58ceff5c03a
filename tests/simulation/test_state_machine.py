"""Any order of operations keeps the promises, as a client that follows the feed can tell.

For a longer search: COFLEET_TEST_RUNS=300 COFLEET_TEST_SEED=1 pytest tests/simulation -k any_order
"""

import itertools
import os
import random
from collections import Counter

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.scheme import km
from tests.simulation.machine import PLACES, Operations

RUNS = int(os.environ.get("COFLEET_TEST_RUNS", "6"))
SEED = int(os.environ.get("COFLEET_TEST_SEED", "0"))


def rough_roads(folder):
    """Rush hours, boarding time, and drives that are often quicker by way of another place."""
    chance = random.Random(SEED)
    rows = ["origin_lat,origin_lon,destination_lat,destination_lon,duration_s"]
    for ends in itertools.permutations(PLACES, 2):
        points = (str(axis) for each in ends for axis in km(each).values())
        rows.append(",".join([*points, chance.choice(["100", "300", "300", "600", "3000", ""])]))
    (folder / "matrix.csv").write_text("\n".join(rows))
    return {"matrix_file": folder / "matrix.csv", "rush_hours": "07:00-08:00=1.7", "boarding_s": 40}


@pytest.mark.parametrize("roads", ["plain", "rough"])
def test_any_order_of_operations_keeps_the_promises(roads, open_scheme, tmp_path, monkeypatch):
    # The machine says when deadlines are seen to, so that a run can be repeated.
    monkeypatch.setattr("app.api.main.keep_up", lambda service: None)
    chosen = {"timezone": "UTC", "horizon_days": 1, "cluster_size": 2, "rate_burst": 10**9}
    chosen |= rough_roads(tmp_path) if roads == "rough" else {}
    processes, seen = [open_scheme(**chosen), open_scheme(**chosen)], Counter()
    run_state_machine_as_test(
        seed(SEED)(lambda: Operations(processes, seen)),
        settings=settings(
            max_examples=RUNS,
            stateful_step_count=40,
            deadline=None,
            database=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        ),
    )
    print(sorted(seen.items()))
    assert seen["rental.confirmed"] and seen["rental.moved"]
