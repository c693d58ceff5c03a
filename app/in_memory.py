"""Running the real service with no server: its store is in memory, and its time is simulated."""

from functools import partial

from app.domain.travel import Travel
from app.outgoing.messenger import NetworkMessenger
from app.outgoing.webhooks import send_all
from app.repositories.store import Store
from app.service.context import AppContext
from app.service.ports import Clock, Ids
from app.service.settings import ServiceSettings
from app.solver_pool.local import LocalSolvers
from app.travel.choose import travel_for


class SimulatedClock:
    """A clock that moves only when it is set, or when someone pauses."""

    skew_s: float | None = None

    def __init__(self, now: float) -> None:
        self.now = now

    def __call__(self) -> int:
        """Return the time in whole Unix seconds."""
        return int(self.now)

    def elapsed(self) -> float:
        """Return the time with its fraction."""
        return self.now

    def pause(self, seconds: float) -> None:
        """Let this much time pass."""
        self.now += seconds

    def adjust(self) -> None:
        """Do nothing, since it follows no other clock."""


def memory_context(
    settings: ServiceSettings, store: Store, clock: Clock, ids: Ids, travel: Travel | None = None
) -> AppContext:
    """Build the context of one more process of the scheme in a `MemoryStore`."""
    travel = travel or travel_for(settings)
    sender = partial(send_all, allowed=settings.allowed_webhook_networks)
    return AppContext(
        settings,
        store,
        travel,
        clock,
        ids,
        LocalSolvers(travel),
        sender,
        NetworkMessenger(settings),
    )
