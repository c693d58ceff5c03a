"""Any order of operations keeps the promises, as a client that follows the feed can tell.

For a longer search: COFLEET_TEST_RUNS=300 COFLEET_TEST_SEED=1 pytest tests/system -k any_order
"""

import itertools
import os
import random
from collections import Counter

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from app.domain.times import DAY_S, HOUR_S
from tests.scheme import km
from tests.system.machine import Operations
from tests.system.rules.client import PLACES

RUNS = int(os.environ.get("COFLEET_TEST_RUNS", "6"))
SEED = int(os.environ.get("COFLEET_TEST_SEED", "0"))


def rough_roads(folder):
    """Rush hours, boarding time, and drives that are often quicker by way of another place."""
    rng = random.Random(SEED)
    rows = ["origin_lat,origin_lon,destination_lat,destination_lon,duration_s"]
    for ends in itertools.permutations(PLACES, 2):
        points = (str(axis) for each in ends for axis in km(each).values())
        rows.append(",".join([*points, rng.choice(["100", "300", "300", "600", "3000", ""])]))
    (folder / "matrix.csv").write_text("\n".join(rows))
    return {
        "matrix_file": folder / "matrix.csv",
        "rush_hours": "07:00-08:00=1.7",
        "boarding_s": 40,
        "rental_safe_s": 1800,
    }


@pytest.fixture
def open_processes(open_scheme, monkeypatch):
    """Provide the API processes that the state machine drives."""
    # The machine says when deadlines are seen to, so that a run can be repeated.
    monkeypatch.setattr("app.api.main.sync_and_settle", lambda context: None)
    usual = {"timezone": "UTC", "horizon_days": 1, "cluster_size": 2, "rate_burst": 10**9}
    return lambda **chosen: [open_scheme(**usual, **chosen) for _ in range(2)]


def test_every_operation_succeeds_once_and_keeps_the_promises(open_processes, monkeypatch):
    """Hypothesis leaves some operations out of each run, so a few runs may never reach one."""
    monkeypatch.setattr("tests.system.rules.client.note", print)
    seen = Counter()
    machine = Operations(open_processes(), seen)

    def wanted(in_s):
        return 0, 3, in_s, 1800, 600, False, 0

    trips = [(key, 0, 6, 4 * HOUR_S, 600, 1) for key in ("h0", "h2", "h3")]
    machine.open_the_scheme(trips, [wanted(2 * HOUR_S), wanted(3 * HOUR_S)])
    machine.book(wanted(1800), hold=True)
    machine.confirm(0)
    machine.amend(0, wanted(2400))
    machine.retry(1)
    machine.lose_redis("*", is_mended=False)
    machine.pick_up(0, early_s=0)
    machine.extend(0, more_s=300)
    machine.adjust(0, -50)
    machine.report_a_delay(0, late_s=900)
    machine.give_back(0, late_s=900)
    machine.withdraw(0, in_s=0, for_s=DAY_S)
    machine.restore(0)
    machine.cancel(0)
    machine.book(wanted(HOUR_S), hold=True)
    machine.join_the_waiting_list(wanted(5 * HOUR_S))
    machine.join_the_waiting_list((*wanted(HOUR_S)[:-1], 50))
    machine.serve_the_waiting_list()
    machine.leave_the_waiting_list(0)
    machine.wait(1500)
    machine.add_an_own_trip(("h0", 0, 3, 8 * HOUR_S, 600, 0))
    machine.drop_an_own_trip(0)
    machine.change_a_household("h4", 6, "b")
    machine.plan_as_the_dry_run_said(False, trips[0])
    machine.plan(True, [wanted(HOUR_S)], 600, trips[1])
    machine.adopt_the_fleet()
    machine.register_a_vehicle(0, to=0, seats=6, features=["ramp"])
    machine.refit_a_vehicle(0, seats=4, features=["ramp"])
    machine.move_a_vehicle(-1, to=1)
    machine.ride_now("h0", 0, 3, wait_s=1800)
    machine.keep_a_vehicle("h2", wanted(6 * HOUR_S))
    machine.change_an_own_trip(-1, ("h0", 0, 3, 10 * HOUR_S, 600, 1))
    machine.skip_a_day(-1)
    machine.go_away("h0", in_s=0, for_s=DAY_S)
    machine.come_back(0)
    machine.join_a_cluster("h1", pick=-1)
    machine.sell_a_vehicle(0)
    machine.read_the_tasks(0)
    machine.report_a_position(0, elsewhere=15)
    machine.book(wanted(600), hold=False)
    for pick in range(3):
        machine.do_the_next_task(pick, late_s=0)
    machine.break_down(0, is_reported=True)
    machine.break_down(1, is_reported=False)
    machine.run_maintenance()
    machine.wait_for_days(1)

    answers = "book 201,batch 200,confirm 200,amend 200,pickup 200,delay 200,return 200,cancel 200"
    answers += ",withdraw 201,restore 204,add 201,drop 204,edit 200,adopt 200,register 200"
    answers += ",refit 200,move 200,sell 200,ride 201,keep 201,change 200,skip 204,away 201"
    answers += ",back 200,join 200,adjust 201,leave 200,waiting.offered,report 200"
    answers += ",breakdown 201"
    assert not {*answers.split(","), "rental.expired", "rental.moved"} - set(seen)


@pytest.mark.parametrize("roads", ["plain", "rough"])
def test_any_order_of_operations_keeps_the_promises(roads, open_processes, tmp_path):
    processes = open_processes(**rough_roads(tmp_path) if roads == "rough" else {})
    seen = Counter()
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
