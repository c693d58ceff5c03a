import math
from statistics import NormalDist

import numpy as np
import pytest

from app.planning.punctuality.spread import (
    Spread,
    after_drive,
    chance_after,
    drive_factor,
    not_before,
)


@pytest.mark.parametrize("sigma", [0.1, 0.3, 1.0])
@pytest.mark.parametrize("due", [600, 1000, 1100, 2500])
def test_the_chance_after_one_drive_is_exact(sigma, due):
    time = after_drive(Spread(0), 0, 1000, drive_factor(sigma))
    exact = 1 - NormalDist().cdf(math.log(due / 1000) / sigma)
    assert chance_after(time, due) == pytest.approx(exact, abs=1e-6)


def test_a_time_that_does_not_vary_is_late_only_after_it_is_due():
    assert [chance_after(Spread(100), due) for due in (99, 100)] == [1, 0]


@pytest.mark.parametrize("gate", [500, 1000, 1400, 9000])
@pytest.mark.parametrize("slack", [0, 300, 900])
def test_drives_with_a_wait_between_them_agree_with_sampling(gate, slack):
    factor, draws = drive_factor(0.3), np.random.default_rng(0).lognormal(0, 0.3, (3, 100_000))
    time = not_before(after_drive(Spread(0), 0, 1000, factor), gate)
    time = after_drive(after_drive(time, 30, 400, factor), 30, 800, factor)
    sampled = np.maximum(1000 * draws[0], gate) + 60 + 400 * draws[1] + 800 * draws[2]
    due = max(1000, gate) + 1260 + slack
    assert chance_after(time, due) == pytest.approx((sampled > due).mean(), abs=0.015)
