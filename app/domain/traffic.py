"""Rush hours, modelled as a road clock that runs slow while the roads are slow.

What that clock shows is called free-flow time. A drive that takes 10 minutes on empty roads always
takes 10 minutes on it. If it runs at half pace from 8:00 to 9:00, that drive takes 20 real minutes
then. The clock never runs backwards, so leaving later never arrives earlier, and a solver that
works on it sees constant drive times.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

_ROUNDING_S = 5


@dataclass(frozen=True, slots=True)
class Traffic:
    """The road clock: at the real time `times[i]` it shows `free_flow_times[i]`.

    Both rise strictly, and free-flow times no faster than real ones. The clock is linear in
    between, and keeps real pace before the first time and after the last. With no times it is the
    real clock.
    """

    times: Sequence[int] = ()
    free_flow_times: Sequence[int] = ()

    def free_flow_time(self, at: int) -> int:
        """Return what the road clock shows at a real time, rounded down."""
        times, free_flow_times = self.times, self.free_flow_times
        if not times:
            return at
        after = bisect_right(times, at)
        before = max(after - 1, 0)
        if after in (0, len(times)):
            return free_flow_times[before] + at - times[before]
        gained = free_flow_times[after] - free_flow_times[before]
        return free_flow_times[before] + (at - times[before]) * gained // (
            times[after] - times[before]
        )

    def first_time(self, free_flow_time: int) -> int:
        """Return the first real second at which the road clock shows this time."""
        times, free_flow_times = self.times, self.free_flow_times
        if not times:
            return free_flow_time
        after = bisect_left(free_flow_times, free_flow_time)
        before = max(after - 1, 0)
        if after in (0, len(times)):
            return times[before] + free_flow_time - free_flow_times[before]
        elapsed = times[after] - times[before]
        gained = free_flow_times[after] - free_flow_times[before]
        return times[before] - (free_flow_times[before] - free_flow_time) * elapsed // gained

    def arrival(self, departure: int, drive_s: int) -> int:
        """Return when a drive ends that takes `drive_s` seconds on empty roads."""
        if not self.times:
            return departure + max(drive_s, 0)
        return max(departure, self.first_time(self.free_flow_time(departure) + drive_s))

    def latest_departure(self, arrival: int, drive_s: int) -> int:
        """Return the last second at which a drive can start and still end by `arrival`."""
        return min(arrival, self.first_time(self.free_flow_time(arrival) - drive_s + 1) - 1)

    def longest_drive_s(self, drive_s: int, earliest_departure: int, latest_arrival: int) -> int:
        """Return the most real seconds that a drive can take in a time window, within rounding."""
        if not self.times:
            return drive_s
        last = max(earliest_departure, self.latest_departure(latest_arrival, drive_s))
        first_change = bisect_left(self.times, earliest_departure)
        changes = self.times[first_change : bisect_right(self.times, latest_arrival)]
        # The time taken is linear between departures that start or end as the pace changes.
        ending = (self.latest_departure(change, drive_s) for change in changes)
        return max(
            self.arrival(departure, drive_s) - departure
            for corner in (earliest_departure, last, *changes, *ending)
            # The road clock is rounded, so a drive that leaves a moment apart may take longer.
            for departure in range(corner - _ROUNDING_S, corner + _ROUNDING_S + 1)
            if earliest_departure <= departure <= last
        )


FREE_FLOW = Traffic()
