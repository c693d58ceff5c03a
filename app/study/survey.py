"""The input of a study: the survey, and where it came from."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property
from statistics import fmean
from typing import Any, Self

from app.clustering.clusters import ClusterBy, form_clusters
from app.domain.plans import ClusterPlan, ClusterProblem
from app.domain.travel import Travel
from app.domain.trips import Cluster, Household, Trip
from app.settings import Settings
from app.study.drive_times import Comparison
from app.study.fit import DiaryFit

# A function that plans clusters. It takes a label for the progress bar, the problems and their
# drive times, and returns each problem's checked plan and CPU seconds, in the order given.
Solve = Callable[[str, Sequence[ClusterProblem], Travel], list[tuple[ClusterPlan, float]]]


@dataclass(frozen=True)
class Survey:
    """Households and their trips, with the assumptions under which they are planned."""

    households: Sequence[Household]
    trips: Sequence[Trip]
    travel: Travel
    settings: Settings
    cluster_by: ClusterBy = "home"
    from_base: bool = False
    # For a diary, each trip's departure and arrival as they were reported, before any correction.
    reported: Mapping[str, tuple[int, int | None]] = field(default_factory=dict)
    # Whether the drive times were fitted to those.
    is_fitted: bool = False
    # If the households are a draw from a larger survey, all of that survey's.
    drawn_from: Sequence[Household] = ()

    @cached_property
    def owners(self) -> frozenset[str]:
        """The ids of the households with essential trips, which own vehicles in a scenario."""
        return frozenset(trip.household_id for trip in self.trips if trip.essential)

    @cached_property
    def mean_owned(self) -> float | None:
        """The mean cars of the households that state theirs, or None if under half of them do."""
        households = self.drawn_from or self.households
        stated = [each.vehicles_owned for each in households if each.vehicles_owned is not None]
        return fmean(stated) if stated and 2 * len(stated) >= len(households) else None

    def cars_of(self, household: Household) -> float | None:
        """Return the cars that a household owns today, or `mean_owned` if it does not say."""
        return self.mean_owned if household.vehicles_owned is None else household.vehicles_owned

    def cars_today(self, households: Iterable[Household] | None = None) -> int | None:
        """Estimate the cars that these households, or else all, own today; None if unknown."""
        cars = list(map(self.cars_of, self.households if households is None else households))
        return None if None in cars else round(sum(filter(None, cars)))

    def clusters(self) -> list[Cluster]:
        """Group the households into clusters, as the settings ask."""
        return form_clusters(
            self.households,
            self.trips,
            self.travel,
            self.settings.rules,
            max_size=self.settings.cluster_size,
            max_km=self.settings.cluster_km,
            by=self.cluster_by,
        )

    def with_settings(self, **changes: Any) -> Self:
        """Return the survey with other settings, none of which may bear on its drive times."""
        return replace(self, settings=self.settings.model_copy(update=changes))

    def as_reported(self, trip: Trip) -> Trip:
        """Return a trip whose preferred times are exactly those reported, if it is a diary's."""
        if trip.id not in self.reported:
            return trip
        departure, arrival = self.reported[trip.id]
        return replace(trip, preferred_departure=departure, preferred_arrival=arrival)


@dataclass(frozen=True)
class Provenance:
    """Where the survey came from, and what reading did to it."""

    # Empty for the generated town.
    files: tuple[str, ...] = ()
    zone: tzinfo | None = None
    # Only a diary has these: how far its windows reach, and how its times compare with the model,
    # as the settings have it and as it was fitted.
    flex_s: int | None = None
    drive_times: Comparison | None = None
    fit: DiaryFit | None = None
    fitted_drive_times: Comparison | None = None
    notes: Mapping[str, int] = field(default_factory=dict)
    skipped: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def vehicles_owned(households: Iterable[Household]) -> int | None:
    """Return how many vehicles the households own today, or None unless all of them say.

    A partial sum would make today's fleet look smaller than it is.
    """
    counts = [household.vehicles_owned for household in households]
    return None if None in counts else sum(filter(None, counts))
