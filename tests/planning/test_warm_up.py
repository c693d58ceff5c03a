"""What warming up loads. Each test needs a process that has loaded nothing yet."""

import subprocess
import sys

USUAL = """
import sys
from app.planning.planner import warm_up

warm_up()
assert "ortools" not in sys.modules
"""
FULL = """
from random import Random
from app.planning.bounds.clique import clashes_in
from app.planning.bounds.covering import Covering
from app.planning.bounds.heavier_route import make_heavier
from app.planning.bounds.heaviest_route import _label
from app.planning.planner import warm_up_fully
from tests.planning.bounds.test_covering import WORK, crowded

warm_up_fully()
assert len(make_heavier.signatures) == len(_label.signatures) == 1
trips = crowded(Random(0), 13, span_s=500)
covering = Covering(trips, clashes_in(trips))
covering.raise_above(1, 13, WORK)
assert covering.bound > 1
assert len(make_heavier.signatures) == len(_label.signatures) == 1
"""


def test_the_usual_warm_up_leaves_out_what_only_hard_clusters_need():
    subprocess.run([sys.executable, "-c", USUAL], check=True)


def test_after_a_full_warm_up_the_covering_bound_compiles_nothing():
    subprocess.run([sys.executable, "-c", FULL], check=True)
