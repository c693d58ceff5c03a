"""A tiny problem that runs every compiled loop, so that no real one has to wait for them."""

import numpy as np

from app.planning.bounds import clashes_in, relax
from app.planning.instance import NODE, Network, Vehicle
from app.planning.packing import cannot_share
from app.planning.search import Search
from app.planning.stop_times import stop_times


def run_every_loop() -> None:
    nothing = np.zeros((2, 0), np.int64)
    network = Network(np.zeros(4, NODE), np.zeros((1, 1), np.int64), nothing, seats=1)
    routes = {0: [0, 1, 2, 3]}
    search = Search(network, network.trips, {0: Vehicle()})
    stop_times(search, routes, {})
    search.fill(limit=1, steps=2)
    relaxed = relax(network, network.trips)
    clashes_in(relaxed)
    cannot_share(relaxed, vehicles=1, work=1)
