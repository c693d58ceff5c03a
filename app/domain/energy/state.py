"""What the running service knows of one vehicle's battery."""

from typing import NamedTuple

from app.domain.energy.batteries import Battery
from app.domain.energy.plugs import Session


class EnergyState(NamedTuple):
    """A battery, one known charge from which all others follow, and the vehicle's sessions.

    `charge` is the share that is left before the drive to the first thing that starts from `at` on.
    """

    battery: Battery
    at: int
    charge: float
    sessions: tuple[Session, ...] = ()

    def with_sessions(self, *sessions: Session) -> "EnergyState":
        """Return the same state with these sessions instead."""
        return EnergyState(self.battery, self.at, self.charge, sessions)
