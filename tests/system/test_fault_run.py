"""The short fault run. `python -m benchmarks.faults` is the long one."""

from tests.system.fault_run import VICTIMS, fault_run


def test_bookings_hold_while_every_process_is_killed(tmp_path):
    report = fault_run(tmp_path, operations=700, rounds=1)
    assert report.faults == [], (tmp_path / "service.log").read_text()[-5000:]
    assert report.kills == dict.fromkeys(VICTIMS, 1)
    assert report.operations >= 700
    assert report.retries and report.rentals["confirmed"] and report.plans["done"] > 1


def test_without_the_lock_and_its_backstops_the_run_finds_double_bookings(tmp_path):
    report = fault_run(tmp_path, operations=300, rounds=0, without="locking")
    assert any("booked twice" in each for each in report.faults), report
