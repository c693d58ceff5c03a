"""Fixed spans: times at which a vehicle is taken, and that a plan must work around."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from app.domain.places import Place


@dataclass(frozen=True, slots=True)
class FixedSpan:
    """A vehicle must be empty at `origin` by `start`, and is free at `destination` from `end`.

    It stands for a withdrawal, a reservation, a rental or a charging session. With no `origin` it
    starts wherever the vehicle is. It ends after it starts, and what it drives is not the plan's.
    """

    id: str
    origin: Place | None
    destination: Place
    start: int
    end: int
    # With None, the plan chooses any vehicle that has the seats and features below.
    vehicle_id: str | None = None
    passengers: int = 1
    needs: frozenset[str] = frozenset()
    # The plan may put the whole span off by up to this long.
    slack_s: int = 0
    # Whether it is left out if that serves another trip. Otherwise trips give way to it.
    gives_way: bool = False
    # How far the vehicle drives in it, which drains a battery.
    km: float = 0
    # Whether someone drives it, so that a running schedule keeps margins for traffic around it.
    is_rental: bool = False

    @property
    def duration_s(self) -> int:
        """How long it lasts."""
        return self.end - self.start

    def placed(self, vehicle_id: str, start: int) -> "FixedSpan":
        """Return the span as a plan keeps it: on this vehicle, from this time."""
        end = start + self.duration_s
        return replace(self, vehicle_id=vehicle_id, start=start, end=end, slack_s=0)


def within(spans: Iterable[FixedSpan], since: int, until: int) -> list[FixedSpan]:
    """Return the parts of spans that lie in a period. One that began before it starts anywhere."""
    return [
        replace(
            each,
            origin=each.origin if each.start >= since else None,
            start=max(each.start, since),
            end=min(each.end, until),
        )
        for each in spans
        if each.start < until and since < each.end
    ]
