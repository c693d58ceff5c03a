"""Charging for several vehicles that compete for the same plugs."""

from collections.abc import Sequence

from app.domain.energy.charging import Chances, Charging
from app.domain.energy.plugs import Plugs
from app.domain.energy.workloads import ChargingMap, Workload

_MOST_ORDERS, _QUICK_ORDERS = 4, 2


def share_plugs(
    workloads: Sequence[Workload], roads: ChargingMap, plugs: Plugs, is_quick: bool = False
) -> dict[str, Charging] | Workload:
    """Find every vehicle's sessions afresh, or return a workload for which none were found.

    The vehicles choose in turn, and one that is left short chooses first next time. If no order
    will do, each takes only what it needs, and then tops up in the time that is left. `plugs` ends
    with the new sessions, or else as it was. If it `is_quick`, it starts with the second way.
    """
    before = {each.vehicle_id: plugs.of(each.vehicle_id) for each in workloads}
    order = list(workloads)
    for is_frugal in (True,) if is_quick else (False, True):
        for _ in range(min(len(order), _QUICK_ORDERS if is_quick else _MOST_ORDERS) or 1):
            found = _in_turn(order, roads, plugs, is_frugal)
            if len(found) == len(order):
                return _topped_up(order, roads, plugs, found) if is_frugal else found
            order.insert(0, order.pop(len(found)))
            if not found:
                break  # It is short even with the first choice.
    for vehicle_id, sessions in before.items():
        plugs.put(vehicle_id, sessions)
    return order[0]


def _in_turn(
    order: Sequence[Workload], roads: ChargingMap, plugs: Plugs, is_frugal: bool
) -> dict[str, Charging]:
    """Let each vehicle choose, up to the first that finds too little."""
    found: dict[str, Charging] = {}
    for each in order:
        plugs.put(each.vehicle_id, ())
    for each in order:
        if not (charging := Chances(each, roads, plugs).charging(is_frugal)):
            break
        found[each.vehicle_id] = charging
        plugs.put(each.vehicle_id, charging.sessions)
    return found


def _topped_up(
    order: Sequence[Workload], roads: ChargingMap, plugs: Plugs, found: dict[str, Charging]
) -> dict[str, Charging]:
    for each in order:
        if charging := Chances(each, roads, plugs).charging():
            found[each.vehicle_id] = charging
            plugs.put(each.vehicle_id, charging.sessions)
    return found
