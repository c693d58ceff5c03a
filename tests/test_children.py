import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from app.children import Child, Supervisor
from app.domain.errors import CofleetError
from tests.embedded.owner import ROOT, eventually, is_gone

SLEEP = ["sleep", "120"]
STUBBORN_FAMILY = ["sh", "-c", "trap '' TERM; sleep 120 & echo $!; wait"]


@pytest.mark.parametrize("orphan_signal", ["SIGKILL", "SIGTERM"])
def test_a_child_and_its_own_children_end_when_the_parent_is_killed(orphan_signal):
    script = (
        "import signal; from app.children import Child; "
        f"child = Child({STUBBORN_FAMILY}, orphan_signal=signal.{orphan_signal}); "
        "child.process.wait()"
    )
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, stdout=subprocess.PIPE) as top:
        grandchild = psutil.Process(int(top.stdout.readline()))
        family = psutil.Process(top.pid).children(recursive=True)
        top.kill()
    assert grandchild in family
    assert eventually(lambda: all(map(is_gone, family)))


def test_a_child_that_ignores_the_request_to_stop_is_killed_with_its_children():
    with Child(STUBBORN_FAMILY, grace_s=0.1, stdout=subprocess.PIPE) as child:
        grandchild = psutil.Process(int(child.process.stdout.readline()))
        child.process.stdout.close()
    assert child.process.returncode == -signal.SIGKILL
    assert eventually(lambda: is_gone(grandchild))


def test_a_child_outlives_the_thread_that_started_it():
    with ThreadPoolExecutor() as threads:
        child = threads.submit(Child, SLEEP).result()
    with child:
        assert not eventually(lambda: not child.alive, limit_s=0.2)
    assert child.process.returncode == -signal.SIGTERM


def test_a_program_that_cannot_start_leaves_no_process(tmp_path):
    before = set(psutil.Process().children())
    with pytest.raises(FileNotFoundError):
        Child([tmp_path / "absent"])
    assert set(psutil.Process().children()) <= before


def test_a_supervisor_keeps_trying_after_a_failed_restart():
    attempts = []

    def launch():
        attempts.append(1)
        if len(attempts) == 2:
            raise CofleetError("not this time")
        return Child(SLEEP)

    with Supervisor("sleep", launch) as supervisor:
        first = supervisor.pid
        os.kill(first, signal.SIGKILL)
        assert eventually(lambda: supervisor.pid not in (None, first))
    assert len(attempts) == 3


def test_a_child_that_was_killed_on_purpose_stays_down_until_started():
    with Supervisor("sleep", lambda: Child(SLEEP)) as supervisor:
        supervisor.kill()
        assert not eventually(lambda: supervisor.pid, limit_s=0.5)
        supervisor.start()
        assert supervisor.pid
