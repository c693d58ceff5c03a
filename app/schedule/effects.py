"""What a change to the schedule did. Rentals' rows and the events follow from these."""

from collections.abc import Mapping
from dataclasses import dataclass

from app.domain.causes import Cause
from app.domain.commitments import Commitment


@dataclass(frozen=True, slots=True)
class Effect:
    """Something that happened to a commitment, which is given as it was left, on this vehicle."""

    vehicle_id: str
    commitment: Commitment


@dataclass(frozen=True, slots=True)
class Moved(Effect):
    """A ride or rental has another vehicle or time."""

    # Of a ride, the trips that have, each with its pick-up before. With None, all moved as one.
    pickups_before: Mapping[str, int] | None = None


@dataclass(frozen=True, slots=True)
class Flagged(Effect):
    """A commitment that was kept is now late or unserved."""

    cause: Cause


@dataclass(frozen=True, slots=True)
class Recovered(Effect):
    """A commitment that was late or unserved is kept again."""


@dataclass(frozen=True, slots=True)
class Restated(Effect):
    """A rental went from late to unserved or back, or its vehicle has new owners."""


@dataclass(frozen=True, slots=True)
class Displaced(Effect):
    """A rental is off the schedule for good."""

    cause: Cause


@dataclass(frozen=True, slots=True)
class Withdrawn(Effect):
    """A vehicle is taken out of service."""


@dataclass(frozen=True, slots=True)
class Restored(Effect):
    """A withdrawal is ended early or called off."""
