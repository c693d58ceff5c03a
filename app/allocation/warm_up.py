"""Runs all the compiled code once, so that none of it is compiled during a request."""

import numpy as np

from app.allocation.index import WindowIndex
from app.allocation.moves import MAKING_ROOM
from app.allocation.problem import BOOKED_START, SEATS, Problem
from app.allocation.ranking import EARLIEST
from app.allocation.road_clock import road_table
from app.allocation.search import Search
from app.domain.places import Place
from app.domain.traffic import FREE_FLOW
from app.domain.windows import FreeWindow, Request


def warm_up() -> None:
    """Compiles the code, or loads it from the cache."""
    here, road = Place(0.0, 0.0), road_table(FREE_FLOW)
    windows = [FreeWindow("", here, here, 0, 1)]
    index = WindowIndex(road, [(1, windows)])
    index.replace(1, windows, windows)
    index.best(Request("", here, here, 0, 1, 1), 0, EARLIEST, 1.0)

    rentals, stretches, drive_s = (
        np.zeros(shape, dtype=np.int64) for shape in ((0, BOOKED_START + 1), (1, SEATS + 1), (1, 1))
    )
    Search(Problem(rentals, stretches, drive_s, road, 1.0), 0).run(MAKING_ROOM, 0)
