"""Random numbers whose state the caller holds, so that a search repeats exactly."""

import numpy as np

from app.jit.decorators import Ints, compilable


def seeded(seed: int) -> Ints:
    return np.array([(seed * 0x9E3779B97F4A7C15 + 1) % 2**63], np.int64)


@compilable
def uniform(state: Ints) -> float:
    """From 0 up to 1, by the high bits of Knuth's linear congruential generator."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return float((state[0] >> 24) & (2**40 - 1)) / 2**40


@compilable
def below(state: Ints, count: int) -> int:
    return int(uniform(state) * count)
