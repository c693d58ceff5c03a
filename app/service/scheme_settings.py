"""The settings that decide what is feasible. They are stored, so that processes cannot disagree."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

from app.domain.errors import CofleetError
from app.repositories.plans import PlanRequest
from app.repositories.snapshot import Snapshot
from app.service.context import AppContext
from app.service.errors import RefusedError
from app.service.plans.jobs import add_plan
from app.service.settings import ServiceSettings
from app.service.transaction.names import SCHEME
from app.service.transaction.unit_of_work import UnitOfWork
from app.travel.choose import travel_for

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
    "battery_kwh",
    "kwh_per_km",
    "charge_kw",
    "reserve",
    "consumption_factor",
)
# Where drive times come from. Paths and addresses differ between machines, so each process gives
# its own. The scheme stores a checksum of each file, and whether there is a server.
_SOURCES = ("osrm_url", "matrix_file", "zones_file")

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


def with_scheme_settings(snapshot: Snapshot, settings: ServiceSettings) -> ServiceSettings:
    """Return these settings with the scheme's own put in, or refuse other drive times than its."""
    version, stored = snapshot.schemes.settings()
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


def offer_settings(context: AppContext) -> list[Difference]:
    """Let a starting process store its settings if that can hurt nobody. Return those ignored.

    That is so on the first start, and when it is the only process and nothing is booked.
    """

    settings, is_alone = context.settings, not context.store.has_other_processes()

    def offer(uow: UnitOfWork) -> list[Difference]:
        _, stored = uow.schemes.settings()
        other = differences(settings, stored)
        if other and (not is_alone or uow.rentals.has_booked(uow.now)):
            return other
        _store(uow, stored, settings, other)
        return []

    return context.transactions.write(offer, fleet=False)


def change_settings(context: AppContext) -> tuple[list[Difference], str | None]:
    """Store the settings that were given, and queue the plan job that refits what is booked.

    Returns what has changed, and the job's id if there is anything to refit.
    """

    settings = context.settings

    def change(uow: UnitOfWork) -> tuple[list[Difference], str | None]:
        _, stored = uow.schemes.settings()
        changed = differences(settings, stored)
        _store(uow, stored, settings, changed)
        digest = _overridden(settings, stored, uow.scheme.settings_version).planning_digest
        behind = tuple(
            each.id
            for each in uow.clusters.load().values()
            if each.summary and (changed or each.planned_settings != digest)
        )
        if not behind:
            return changed, None
        request = PlanRequest(clusters=behind, keep_vehicles=True)
        return changed, add_plan(uow, request).id

    return context.transactions.write(change, fleet=False)


def set_first_timezone(uow: UnitOfWork, name: str) -> str:
    """Store the time zone of a scheme that has none, while there is no plan to refit."""
    _, stored = uow.schemes.settings()
    if stored.get("timezone") != name:
        if stored.get("timezone") or uow.zone or uow.scheme.horizon is not None:
            detail = "The scheme has a time zone or a plan. Use `cofleet settings --apply`."
            raise RefusedError("wrong_status", detail)
        uow.mark_changed(SCHEME)
        version = uow.scheme.settings_version + 1
        uow.schemes.change(settings=stored | {"timezone": name}, settings_version=version)
    return name


def _store(
    uow: UnitOfWork, stored: Values, settings: ServiceSettings, changed: list[Difference]
) -> None:
    """Settings that the scheme lacks are stored too, such as those that a new release brings."""
    kept = {name: stored[name] for name in stored.keys() - settings.model_fields_set}
    wanted = _overridden(settings, kept)
    values, scheme = _values_of(wanted), uow.scheme
    if values != stored:
        travel_for(wanted)  # Raises if they do not go together, as rush hours without a zone.
        version = scheme.settings_version + bool(changed or not stored)
        uow.mark_changed(SCHEME)
        uow.schemes.change(settings=values, settings_version=version)
