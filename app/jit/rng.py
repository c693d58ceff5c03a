"""The random numbers of all compiled code. The caller holds the state, so a search repeats."""

import numpy as np

from app.jit.decorators import Ints, compilable


def seeded(seed: int) -> Ints:
    """Return the state of a new generator. Any integer will do as a seed."""
    return np.array([(seed * 0x9E3779B97F4A7C15 + 1) % 2**63], np.int64)


@compilable
def uniform(state: Ints) -> float:
    """Draw a number in [0, 1), from the high bits of Knuth's linear congruential generator."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return float((state[0] >> 24) & (2**40 - 1)) / 2**40


@compilable
def below(state: Ints, count: int) -> int:
    """Draw a whole number from 0 to `count - 1`."""
    return int(uniform(state) * count)
