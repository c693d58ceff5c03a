"""What a route costs its riders: expected late arrivals, and times that they did not wish for."""

from typing import NamedTuple

import numpy as np

from app.jit.decorators import Records, compilable
from app.planning.instance import Instance
from app.planning.punctuality.spread import Spread, after_drive, chance_after, not_before

_GIVEN = (
    # On the road clock: a drop-off's latest arrival, and the time that the rider would like.
    "due",
    "wish",
    # The cost of each second before and after the wish.
    "if_early",
    "if_late",
    # Of a drop-off that may hold up its rider's next trip: that trip's direct drive and its `due`.
    "onward_s",
    "onward_due",
    # Of a pick-up: 1 if its trip must stay where it is.
    "stays",
)
# Most of a route is as it was when it was last costed, so each stop keeps its last result, with
# the arrival and the planned time that led to it. A start has its route's `cost`, and in `kept`
# the cost from before this step.
_REMEMBERED = ("arrives", "varies", "gate", "mean", "variance", "third", "chance", "cost", "kept")
RISK = np.dtype([(field, np.float64) for field in (*_GIVEN, *_REMEMBERED)], align=True)


class Model(NamedTuple):
    """What routes are judged by. `late_cost` is the driving that one late trip is as bad as."""

    risks: Records
    factor: Spread
    late_cost: float


@compilable
def route_cost(
    instance: Instance, visits: Records, times: Records, model: Model, start: int, exact: bool
) -> float:
    """Return a route's cost in seconds of driving, with its driving included.

    Each pick-up is planned for its earliest time. If `exact`, that is read from `times`, which
    also knows of ride limits and of riders who are still in another vehicle.
    """
    nodes, risks = instance.nodes, model.risks
    cost = float(visits[start + 1]["cost"])
    # `wishful` is the time if every pick-up waited for its wish, and no drive were delayed.
    wishful = float(nodes[start]["earliest"])
    time = Spread(wishful, 0.0, 0.0)
    before, node = start, visits[start]["next"]
    while node != start + 1:
        risk, stay_s = risks[node], float(nodes[before]["service"])
        drive_s = float(instance.drive[nodes[before]["place"], nodes[node]["place"]])
        gate = float(times[node]["first_free_flow"] if exact else visits[node]["early"])
        time = after_drive(time, stay_s, drive_s, model.factor)
        wishful = max(wishful + stay_s + drive_s, gate)
        is_new = time.mean != risk["arrives"] or time.variance != risk["varies"]
        risk["arrives"], risk["varies"] = time.mean, time.variance
        if node % 2:
            if is_new:
                risk["chance"] = chance_after(time, risk["due"])
                if risk["onward_s"]:
                    onward = after_drive(time, 0.0, risk["onward_s"], model.factor)
                    risk["chance"] += chance_after(onward, risk["onward_due"])
            cost += model.late_cost * risk["chance"]
        else:
            if is_new or gate != risk["gate"]:
                risk["gate"] = gate
                risk["mean"], risk["variance"], risk["third"] = not_before(time, gate)
            time = Spread(risk["mean"], risk["variance"], risk["third"])
            wishful = max(wishful, min(risk["wish"], float(visits[node]["late"])))
        off = wishful - risk["wish"]
        cost += off * risk["if_late"] if off > 0 else -off * risk["if_early"]
        before, node = node, visits[node]["next"]
    return cost
