import json
import subprocess
import sys
from pathlib import Path


def test_damaged_files_are_read_or_refused_within_caps_on_memory_and_time():
    command = [sys.executable, "-m", "tests.files.fuzz", "0", "1000"]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    counts = json.loads(run.stdout)
    assert counts["failed"] == 0, run.stderr
    assert min(counts["read"], counts["refused"]) > 100
