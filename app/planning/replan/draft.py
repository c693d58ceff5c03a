"""One period on its way to new routes, with some of its stops held to their old times."""

from collections.abc import Collection, Iterable, Mapping

from app.planning.instance import Network, Routes, VehicleSlot, served_by
from app.planning.layout import Layout
from app.planning.search.search import Search
from app.planning.warm_start import pin


class Draft:
    """A period's valid `routes`, in which the stops in `pinned` are made at their old times.

    `network` has no stop pinned.
    """

    def __init__(
        self, layout: Layout, network: Network, trips: range, vehicles: Mapping[int, VehicleSlot]
    ) -> None:
        self.layout, self.network, self.trips, self.vehicles = layout, network, trips, vehicles
        nodes = range(2 * trips.start, 2 * trips.stop)
        self.old_times = {
            n: layout.warm_start.times[n] for n in nodes if n in layout.warm_start.times
        }
        self.pinned = set(self.old_times)
        self.routes: Routes = {}

    def pinning(self, nodes: Iterable[int]) -> Network:
        """Return the network with these stops at their old times."""
        times = {node: self.old_times[node] for node in nodes}
        return pin(self.network, times, self.layout.roads.traffic)

    def search(self, pinned: Iterable[int], only: Collection[int] | None = None) -> Search:
        """Return a search in which these stops are at their old times."""
        return Search(self.pinning(pinned), self.trips, self.vehicles, self.layout.seed, only)

    def waiting(self, routes: Routes) -> list[int]:
        """Return the trips and spans that these routes leave out."""
        served = served_by(routes)
        return [trip for trip in self.trips if trip not in served]

    def loss(self, routes: Routes) -> int:
        """Return the cost of what these routes leave out."""
        return sum(self.network.stops["penalty"][::2][self.waiting(routes)].tolist())
