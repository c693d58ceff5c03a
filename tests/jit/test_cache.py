"""The cache of compiled code, tried on a tiny package in fresh interpreters."""

import ctypes
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import app
from app.jit.cache import sources_of

APP = Path(app.__file__).parent
FILES = {
    "__init__.py": "",
    "rates.py": "RATE = 2\n",
    "unrelated.py": "",
    "rule.py": """
from app.jit.decorators import compilable
from tiny import (
    rates,
)

@compilable
def scaled(value):
    return value * rates.RATE
""",
    "entry.py": """
from app.jit.decorators import compiled
from .rule import scaled

@compiled
def price(value):
    return scaled(value) + 1
""",
}
PROGRAM = """
import json, os, sys
sys.modules["scipy.linalg.cython_blas"] = None
from tiny.entry import price
print(json.dumps([price(10), bool(price.stats.cache_hits), os.access("tiny", os.W_OK)]))
"""
PR_CAPBSET_DROP, CAP_DAC_OVERRIDE = 24, 1


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "tiny").mkdir()
    for name, text in FILES.items():
        (tmp_path / "tiny" / name).write_text(text)
    return tmp_path


def obey_permissions():
    """Root would write to a read-only folder, unless it gives that right up."""
    if os.geteuid() == 0:
        ctypes.CDLL(None).prctl(PR_CAPBSET_DROP, CAP_DAC_OVERRIDE, 0, 0, 0)


def run(folder, *, writable=True):
    """The result, and whether its code came from the cache."""
    env = os.environ | {
        "PYTHONPATH": str(APP.parent),
        "NUMBA_CACHE_DIR": str(folder / "cache"),
        "XDG_CACHE_HOME": str(folder / "home"),
        "HOME": str(folder / "home"),
    }
    paths = [] if writable else [folder, *folder.rglob("*")]
    for path in paths:
        path.chmod(0o555)
    try:
        done = subprocess.run(
            [sys.executable, "-B", "-c", PROGRAM],
            cwd=folder,
            env=env,
            capture_output=True,
            text=True,
            preexec_fn=obey_permissions,
        )
    finally:
        for path in paths:
            path.chmod(0o755)
    assert (done.returncode, done.stderr) == (0, "")
    result, was_cached, could_write = json.loads(done.stdout)
    assert could_write == writable
    return result, was_cached


def entries(folder):
    return list(folder.rglob("*.nb*"))


def test_a_change_two_imports_away_runs_and_leaves_no_old_entry(folder):
    assert run(folder) == (21, False)
    (old,) = entries(folder)
    old.with_name("removed.price-4.py311.nbi").write_bytes(b"")
    rates = folder / "tiny/rates.py"
    before = rates.stat()
    rates.write_text("RATE = 3\n")
    os.utime(rates, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run(folder) == (31, False)
    (new,) = entries(folder)
    assert new != old


def test_a_read_only_cache_is_used_until_a_source_behind_it_changes(folder):
    run(folder)
    (folder / "tiny/unrelated.py").write_text("CHANGED = True\n")
    assert run(folder, writable=False) == (21, True)
    (folder / "tiny/rates.py").write_text("RATE = 3\n")
    assert run(folder, writable=False) == (31, False)


def test_code_is_compiled_in_memory_when_nothing_can_be_written(folder):
    assert run(folder, writable=False) == (21, False)
    assert entries(folder) == []


def test_an_entry_that_was_cut_short_is_replaced(folder):
    run(folder)
    (entry,) = entries(folder)
    entry.write_bytes(entry.read_bytes()[:100])
    assert run(folder) == (21, False)
    assert entry.stat().st_size > 100


def test_each_search_depends_on_its_own_rules_and_not_on_the_other_search():
    planning = sources_of(APP / "planning/search/loop.py", APP)
    allocation = sources_of(APP / "allocation/search/loop.py", APP)
    assert {APP / "allocation/feasibility.py", APP / "jit/traffic.py"} <= allocation
    assert {APP / "planning/instance.py", APP / "domain/travel.py"} <= planning
    assert {path.parent.name for path in planning & allocation} <= {"jit", "domain"}
