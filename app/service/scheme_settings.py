"""The settings that decide what is feasible. They are stored, so that processes cannot disagree."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from sqlalchemy import Connection, Engine

from app.domain.errors import CofleetError
from app.service.settings import ServiceSettings
from app.service.transaction.transaction import SCHEME, Transaction
from app.store import clusters, plans, rentals
from app.store import scheme as scheme_store
from app.store.clock import DatabaseClock
from app.store.commit import commit
from app.store.database import snapshot
from app.store.plans import PlanRequest
from app.store.postgres.startup import has_other_processes
from app.travel.choose import travel_for

T = TypeVar("T")

SCHEME_SETTINGS = (
    "timezone",
    "seats",
    "boarding_s",
    "ridesharing",
    "max_ride_factor",
    "speed_kmh",
    "detour",
    "leg_s",
    "rush_hours",
    "skim",
    "traffic_sigma",
    "on_time",
    "owner_buffer_s",
)
# Where drive times come from. Paths and addresses differ between machines, so each process gives
# its own. The scheme stores a checksum of each file, and whether there is a server.
_SOURCES = ("osrm_url", "matrix_file", "zones_file")
_TRIES = 5

Values = dict[str, Any]


class Difference(NamedTuple):
    """A setting that a process was given, and the scheme's other value for it."""

    name: str
    given: Any
    stored: Any

    def __str__(self) -> str:
        given, stored = shown(self.given), shown(self.stored)
        return f"{variable(self.name)} is {given} here, but {stored} in the scheme"


def variable(name: str) -> str:
    """Return the environment variable for a setting."""
    return f"COFLEET_{name.upper()}"


def shown(value: Any) -> str:
    """Write a stored value as a variable would give it."""
    if value is None:
        return "unset"
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")


def _values_of(settings: ServiceSettings) -> Values:
    """Return the scheme's settings among these, as they are stored."""
    values = settings.model_dump(mode="json", include=set(SCHEME_SETTINGS))
    return values | {name: _fingerprint(getattr(settings, name)) for name in _SOURCES}


def _fingerprint(source: Path | str | None) -> str | None:
    if not isinstance(source, Path):
        return source and "set"
    try:
        with source.open("rb") as file:
            return f"a file with SHA-256 {hashlib.file_digest(file, 'sha256').hexdigest()[:16]}"
    except OSError as error:
        raise CofleetError(f"cannot read {source}: {error.strerror}") from None


def differences(settings: ServiceSettings, stored: Values) -> list[Difference]:
    """List where these settings contradict the stored ones. Those that were not given do not."""
    given = settings.model_fields_set.union(_SOURCES)
    return [
        Difference(name, value, stored[name])
        for name, value in _values_of(settings).items()
        if name in given and stored.get(name, value) != value
    ]


def with_scheme_settings(connection: Connection, settings: ServiceSettings) -> ServiceSettings:
    """Return these settings with the scheme's own put in, or refuse other drive times than its."""
    version, stored = scheme_store.read_settings(connection)
    if other := [each for each in differences(settings, stored) if each.name in _SOURCES]:
        raise CofleetError(
            f"{'; '.join(map(str, other))}. Give this process the scheme's source of drive times, "
            "or change the scheme's with `cofleet settings --apply`"
        )
    return _overridden(settings, stored, version)


def _overridden(settings: ServiceSettings, stored: Values, version: int = 0) -> ServiceSettings:
    """Return these settings with the stored values in place of their own."""
    own = {name: getattr(settings, name) for name in ServiceSettings.model_fields}
    shared = {name: stored[name] for name in SCHEME_SETTINGS if name in stored}
    return ServiceSettings(**own | shared).at_version(version)


def offer_settings(engine: Engine, settings: ServiceSettings) -> list[Difference]:
    """Let a starting process store its settings if that can hurt nobody. Return those ignored.

    That is so on the first start, and when it is the only process and nothing is booked.
    """

    def offer(transaction: Transaction) -> list[Difference]:
        connection = transaction.connection
        _, stored = scheme_store.read_settings(connection)
        other = differences(settings, stored)
        if other and (
            has_other_processes(connection) or rentals.has_booked(connection, transaction.now)
        ):
            return other
        _store(transaction, stored, settings, other)
        return []

    return _commit(engine, offer)


def change_settings(
    engine: Engine, settings: ServiceSettings
) -> tuple[list[Difference], str | None]:
    """Store the settings that were given, and queue the plan job that refits what is booked.

    Returns what has changed, and the job's id if there is anything to refit.
    """

    def change(transaction: Transaction) -> tuple[list[Difference], str | None]:
        _, stored = scheme_store.read_settings(transaction.connection)
        changed = differences(settings, stored)
        _store(transaction, stored, settings, changed)
        digest = _overridden(settings, stored, transaction.scheme.settings_version).planning_digest
        behind = tuple(
            each.id
            for each in clusters.load(transaction.connection).values()
            if each.summary and (changed or each.planned_settings != digest)
        )
        if not behind:
            return changed, None
        request = PlanRequest(clusters=behind, keep_vehicles=True)
        return changed, plans.add(transaction.writes, request, transaction.now)

    return _commit(engine, change)


def _store(
    transaction: Transaction, stored: Values, settings: ServiceSettings, changed: list[Difference]
) -> None:
    """Settings that the scheme lacks are stored too, such as those that a new release brings."""
    kept = {name: stored[name] for name in stored.keys() - settings.model_fields_set}
    wanted = _overridden(settings, kept)
    values, scheme = _values_of(wanted), transaction.scheme
    if values != stored:
        travel_for(wanted)  # Raises if they do not go together, as rush hours without a zone.
        version = scheme.settings_version + bool(changed or not stored)
        transaction.require_unchanged(SCHEME)
        transaction.mark_changed(SCHEME)
        scheme_store.change(
            transaction.writes, scheme.id, settings=values, settings_version=version
        )


def _commit(engine: Engine, decide: Callable[[Transaction], T]) -> T:
    """A process has no transaction manager yet, since that is built from the settings."""
    for _ in range(_TRIES):
        with snapshot(engine) as connection:
            transaction = Transaction(connection, DatabaseClock(connection)())
            result = decide(transaction)
        changes = transaction.changes()
        if not changes.statements or not commit(engine, changes).lost:
            return result
    raise CofleetError("the scheme kept changing, and its settings were left alone: try again")
