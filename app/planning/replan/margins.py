"""The margins for traffic around rentals, as longer drives to and from their spans."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from app.domain.margins import RentalMargin
from app.domain.spans import FixedSpan
from app.domain.travel import IMPOSSIBLE_S
from app.jit.decorators import Ints
from app.planning.layout import Layout


def with_margins(layout: Layout, margin: RentalMargin, owner_buffer_s: int) -> Ints:
    """Return the drive times with the margins that a booking would keep.

    A drive of the previous plan that has less may keep what it has.
    """
    roads, plain = layout.roads, layout.network.drive
    rentals = {roads.span_number[it.id]: it for it in layout.spans.values() if it.is_rental}
    if not rentals:
        return plain
    drive, driven_s, own = plain.copy(), np.zeros(len(plain), np.int64), list(rentals)
    if margin.stretch:
        # A ride that ends at a place is taken to be the longest trip that does.
        origins, destinations = layout.network.stops["place"].reshape(-1, 2).T
        np.maximum.at(driven_s, destinations, plain[origins, destinations])
        driven_s[own] = [_driven_s(layout, each) for each in rentals.values()]
    # Whatever else a vehicle drives to is taken to be an owner's pick-up.
    others = (number for number, span in layout.spans.items() if span.origin and not span.is_rental)
    pickups = [*roads.number.values(), *(roads.span_number[layout.spans[n].id] for n in others)]
    with_margin_s = roads.travel.with_margin_s
    for place in own:
        drives_s = plain[place, pickups].tolist()
        allowed_s = [with_margin_s(it, owner_buffer_s) + owner_buffer_s for it in drives_s]
        drive[place, pickups] = np.minimum(allowed_s, IMPOSSIBLE_S)
    drive[1:, own] = margin.all_allowed_s(plain[1:, own], driven_s[1:])
    drive[own, own] = 0
    for one, other, left_s in _previous_drives(layout):
        drive[one, other] = max(min(drive[one, other], left_s), plain[one, other])
    return drive


def _driven_s(layout: Layout, span: FixedSpan) -> int:
    drive_s = layout.roads.drive_s(span.origin or span.destination, span.destination)
    return min(drive_s, span.duration_s)


def _previous_drives(layout: Layout) -> Iterator[tuple[int, int, int]]:
    """Yield each drive's two places, and the time that it had on the road clock."""
    stops, times = layout.network.stops, layout.warm_start.times
    places, dwells = stops["place"].tolist(), stops["dwell"].tolist()
    clock = layout.roads.traffic.free_flow_time
    for slot, route in layout.warm_start.routes.items():
        vehicle, timed = layout.pool.existing[slot], [node for node in route if node in times]
        if timed:
            yield vehicle.place, places[timed[0]], clock(times[timed[0]]) - vehicle.ready_free_flow
        for one, other in pairwise(timed):
            yield places[one], places[other], clock(times[other]) - clock(times[one] + dwells[one])
