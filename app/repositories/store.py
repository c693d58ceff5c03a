"""What the service asks of a store: snapshots to decide on, and commits that check them."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Literal, NamedTuple, Protocol

from app.domain.vehicles import Vehicle
from app.repositories.tables import Tables, Write

CopyState = Literal["ok", "down", "rebuilding", "unknown"]


class Head(NamedTuple):
    """A revision of the scheme.

    The random token tells apart equal revision numbers of two histories, as after a restore.
    """

    revision: int
    token: str


class VehicleRead(NamedTuple):
    """A vehicle that a part depends on. One that did not exist has no version."""

    id: str
    version: int | None
    is_changed: bool
    part: int


class Name(NamedTuple):
    """The name of something that a part has read or changed, such as a rental."""

    name: str
    part: int


class Lease(NamedTuple):
    """Asks that, after a conflict, nobody else may change these vehicles for a moment."""

    holder: str
    seconds: float


class Changes(NamedTuple):
    """What a commit writes, and what must still hold for it to do so.

    It is made of numbered parts, each of which is written whole or not at all. A part is lost if a
    vehicle or a name that it read has changed, and part 0 is also lost if any other is. All are
    lost if an exact write misses a row.
    """

    # None if no vehicle and no name was read.
    read_at: Head | None
    token: str
    parts: Sequence[int]
    # Each write comes with the part of each of its rows.
    writes: Sequence[tuple[Write, Sequence[int]]]
    vehicles: Sequence[VehicleRead] = ()
    required: Sequence[Name] = ()
    marked: Sequence[Name] = ()
    # In Unix seconds by the store's clock. Any later, every part is lost.
    deadline: float | None = None
    lease: Lease | None = None


class Committed(NamedTuple):
    """The outcome of a commit. `before` and `after` are set if it made a new revision."""

    lost: frozenset[int]
    before: Head | None = None
    after: Head | None = None


class VehiclesAt(NamedTuple):
    """Some or all vehicles, as they were at one revision."""

    head: Head
    vehicles: list[Vehicle]


class FleetCopy(Protocol):
    """A quick copy of the vehicles, which processes share. It may lag or fail, and never raises."""

    # False from when its data may be wrong until it has been rebuilt.
    is_trusted: bool

    def use_scheme(self, scheme_id: str) -> None:
        """Say whose vehicles are meant. A restore may change that."""

    def head(self) -> Head | None:
        """Return the revision that it holds, or None if it holds none or is down."""

    @property
    def is_down(self) -> bool:
        """Whether it failed to answer the last call."""

    def changes_since(self, head: Head | None, known: Mapping[str, Vehicle]) -> VehiclesAt | None:
        """Return the vehicles changed after `head`, or with None all, if it has them.

        They may share what has not changed with the vehicles that are `known`.
        """

    def publish(self, before: Head, after: Head, changed: Collection[Vehicle]) -> bool:
        """Move it from one revision to a later one. Return False if it is not at `before`."""

    def rebuild(self, head: Head, vehicles: list[Vehicle]) -> None:
        """Replace all that it holds."""


class Store(Protocol):
    """One process's way to the scheme's data. Its methods may raise StoreUnavailableError."""

    @property
    def copy(self) -> FleetCopy:
        """The shared copy of the vehicles."""

    def snapshot(self, *, is_brief: bool = False) -> AbstractContextManager[Tables]:
        """Open the tables as they are now. If brief, each query may see a moment of its own."""

    def commit(self, changes: Changes) -> Committed:
        """Write the parts that are still valid, and return which were lost."""

    def probe(self) -> None:
        """Do what every commit needs to do, and change nothing."""

    def has_other_processes(self) -> bool:
        """Say whether any other process of the service is running."""
