"""The benchmarks are too slow for CI, so it checks that they still match the code that they use."""

import importlib
import pkgutil
import sys
from unittest.mock import MagicMock

import pytest

import benchmarks

# The peers are not installed for the tests.
PEERS = ["pyvrp", "pyvrp.stop", "vroom"]
# The first release's planner runs under that release.
NAMES = {each.name for each in pkgutil.iter_modules(benchmarks.__path__)} - {
    "first_release_planner"
}


@pytest.mark.parametrize("name", sorted(NAMES))
def test_a_benchmark_can_be_imported_and_says_what_it_measures(name, monkeypatch):
    for peer in PEERS:
        monkeypatch.setitem(sys.modules, peer, MagicMock())
    assert importlib.import_module(f"benchmarks.{name}").__doc__
