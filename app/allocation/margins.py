"""The margins for traffic that a live schedule keeps, on top of the paper's feasibility rule.

They only ever rule windows out, so the index, which knows nothing of them, still gives bounds.
"""

from app.domain.travel import Travel
from app.domain.windows import FreeWindow, Timetable


def onward_with_margin_s(
    travel: Travel, vehicle: Timetable, window: FreeWindow, drive_s: int
) -> int:
    """Return the time to allow for the drive from a rental to the end of its window.

    There is a margin only if an owner's pick-up comes next.
    """
    if window.latest_arrival not in vehicle.owner_deadlines:
        return drive_s
    return travel.with_margin_s(drive_s, vehicle.owner_buffer_s)


def has_set_off(travel: Travel, vehicle: Timetable, window: FreeWindow, now: int) -> bool:
    """Say whether the vehicle has left the window's origin, to reach its end with a margin."""
    if now <= window.earliest_departure:
        return False
    buffer_s = vehicle.owner_buffer_s if window.latest_arrival in vehicle.owner_deadlines else 0
    allowed_s = travel.with_margin_s(travel.drive_s(window.origin, window.destination), buffer_s)
    return travel.traffic.arrival(now, allowed_s) > window.latest_arrival
