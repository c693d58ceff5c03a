"""Problems small enough to check by hand: numbered places, and a table of drive times."""

import numpy as np

from app.domain.checks.plan import check_plan
from app.domain.places import Place
from app.domain.plans import ClusterProblem, LiveFleet, Rules, VehicleStart
from app.domain.traffic import FREE_FLOW
from app.domain.travel import Travel
from app.domain.trips import Cluster, Trip
from app.planning.budget import Budget
from app.planning.planner import plan_cluster


def place(number):
    return Place(float(number), 0.0)


class Table(Travel):
    """Places lie along a road, 100 s apart, but for the legs given."""

    def __init__(self, legs=(), traffic=FREE_FLOW):
        self.legs, self.traffic = dict(legs), traffic

    def drive_s(self, origin, destination):
        leg = (int(origin.lat), int(destination.lat))
        return self.legs.get(leg, 100 * abs(leg[0] - leg[1]))

    def seconds(self, origins, destinations):
        return np.array([[self.drive_s(a, b) for b in destinations] for a in origins], np.int64)

    def distance_m(self, origin, destination):
        return 10.0 * self.drive_s(origin, destination)

    def __repr__(self):
        return f"Table({self.legs}, {self.traffic})"


ROAD = Table()
CLUSTER = Cluster("c", ("h",), base=place(0))


def trip(name, origin, destination, earliest, latest, **fields):
    return Trip(name, "h", place(origin), place(destination), earliest, latest, **fields)


def problem(*trips, from_base=False, max_vehicles=None, live=None, **rules):
    return ClusterProblem(CLUSTER, trips, Rules(**rules), from_base, max_vehicles, live)


def live(vehicles, now=0, **fields):
    """`vehicles` gives each id's place; all are ready now."""
    starts = tuple(VehicleStart(name, place(at), now) for name, at in vehicles.items())
    return LiveFleet(now, starts, **fields)


def solve(asked, travel=ROAD, effort="default"):
    plan = plan_cluster(asked, travel, Budget(effort))
    assert check_plan(asked, plan, travel) == []
    return plan


def times(plan, trip_id):
    return [stop.at for each in plan.itineraries for stop in each.stops if stop.trip_id == trip_id]


def vehicle_of(plan):
    return {stop.trip_id: each.vehicle_id for each in plan.itineraries for stop in each.stops}


def reasons(plan):
    return {each.trip_id: each.reason for each in plan.unplanned}
