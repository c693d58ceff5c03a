"""The short fault run. `python -m benchmarks.faults` is the long one."""

from tests.system.fault_run import fault_run
from tests.system.faults import FAULTS, FULL_DISK


def test_bookings_hold_through_every_kind_of_fault(tmp_path):
    report = fault_run(tmp_path, operations=700, faults=len(FAULTS))
    assert report.broken == [], (tmp_path / "service.log").read_text()[-5000:]
    # These limits only tell a hang from a busy machine. The long run has the real ones.
    assert report.too_slow(answer_s=55, resume_s=55) == []
    assert {*report.resumed_s, FULL_DISK} == set(FAULTS)
    assert report.operations.total() >= 700
    assert all(report.operations.values())
    assert report.retries and report.rentals["confirmed"] and report.plans["done"] > 1


def test_without_the_version_check_and_its_backstop_the_run_finds_double_bookings(tmp_path):
    report = fault_run(tmp_path, operations=300, faults=0, without="version-check-and-constraint")
    assert any("booked twice" in each for each in report.broken), report
