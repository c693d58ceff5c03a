"""The arrays that a search keeps from one step to the next, besides its solutions."""

from typing import NamedTuple

import numpy as np

from app.jit.decorators import Ints, Records, record
from app.jit.rng import seeded
from app.planning.instance import Instance
from app.planning.search.timing import TIMES

_NEIGHBOURS = 64
_NEIGHBOUR = np.dtype([("node", np.int32), ("apart", np.int64)], align=True)
_QUEUED = record("pickup", "key")


class Workspace(NamedTuple):
    """A search's working arrays."""

    times: Records
    # The trips to insert in this step, and those that wait in the current solution.
    queue: Records
    waiting: Ints
    # For how many steps each trip has been without a vehicle.
    absences: Ints
    # For each stop, the stops nearest to it.
    near: Records
    # For each start, the node at which the last look at its route began.
    cursors: Ints
    rng: Ints


def new_workspace(instance: Instance, seed: int) -> Workspace:
    """Make the working arrays for an instance."""
    size, trips = len(instance.nodes), instance.trips
    return Workspace(
        times=np.zeros(size, TIMES),
        queue=np.zeros(trips, _QUEUED),
        waiting=np.zeros(trips, np.int64),
        absences=np.zeros(trips, np.int64),
        near=np.zeros((2 * trips, min(_NEIGHBOURS, 2 * trips)), _NEIGHBOUR),
        cursors=np.arange(size, dtype=np.int64),
        rng=seeded(seed),
    )
