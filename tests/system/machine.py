"""Every operation of the service, in any order, over HTTP and through two API processes."""

from tests.system.rules.dispatch import Dispatch
from tests.system.rules.households import Households
from tests.system.rules.planning import Planning
from tests.system.rules.register import Register
from tests.system.rules.upkeep import Upkeep


class Operations(Planning, Upkeep, Households, Register, Dispatch):
    """The state machine with all of its rules."""
