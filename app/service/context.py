"""Everything that one process hands its use cases. `app/bootstrap.py` builds it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

from app.domain.travel import Travel
from app.repositories.jobs import Job
from app.repositories.snapshot import Snapshot
from app.repositories.store import Store
from app.service.ports import Clock, Ids, Messenger, Solvers, WebhookSender
from app.service.settings import ServiceSettings
from app.service.transaction.transactions import Transactions


@dataclass(frozen=True)
class AppContext:
    """One process's settings, store and means. All its threads share it."""

    settings: ServiceSettings
    store: Store
    travel: Travel
    clock: Clock
    ids: Ids
    solvers: Solvers
    send_webhook: WebhookSender
    messenger: Messenger
    # The jobs that this process is doing, by kind and key.
    jobs_in_hand: dict[tuple[str, str], Job] = field(default_factory=dict)
    stopping: threading.Event = field(default_factory=threading.Event)
    # Set once the scheme's settings have changed. The process then starts again, with the new ones.
    outdated: threading.Event = field(default_factory=threading.Event)

    @cached_property
    def transactions(self) -> Transactions:
        """The one way to write."""
        return Transactions(
            self.store, self.settings, self.travel, self.clock, self.ids, self.solvers
        )

    @contextmanager
    def reading(self, *, is_brief: bool = False) -> Iterator[Snapshot]:
        """Open the repositories as they are now. Only a single query should be brief."""
        with self.store.snapshot(is_brief=is_brief) as tables:
            yield Snapshot(tables)

    def follow_scheme(self) -> None:
        """Adjust the clock to the scheme's, and notice if its settings have changed."""
        self.clock.adjust()
        with self.reading(is_brief=True) as snapshot:
            version, _ = snapshot.schemes.settings()
        if version != self.settings.version:
            self.outdated.set()
