"""The input of a study: the survey, and where it came from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo

from app.clustering.clusters import ClusterBy, form_clusters
from app.domain.plans import ClusterPlan, ClusterProblem
from app.domain.travel import Travel
from app.domain.trips import Cluster, Household, Trip
from app.settings import Settings
from app.study.drive_times import Comparison

# A function that plans clusters. It takes a label for the progress bar and the problems, and
# returns each problem's checked plan and CPU seconds, in the order given.
Solve = Callable[[str, Sequence[ClusterProblem]], list[tuple[ClusterPlan, float]]]


@dataclass(frozen=True)
class Survey:
    """Households and their trips, with the assumptions under which they are planned."""

    households: Sequence[Household]
    trips: Sequence[Trip]
    travel: Travel
    settings: Settings
    cluster_by: ClusterBy = "home"
    from_base: bool = False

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


@dataclass(frozen=True)
class Provenance:
    """Where the survey came from, and what reading did to it."""

    # Empty for the generated town.
    files: tuple[str, ...] = ()
    zone: tzinfo | None = None
    # Only a diary has these: how far its windows reach, and how its times compare with the model.
    flex_s: int | None = None
    drive_times: Comparison | None = None
    is_speed_fitted: bool = False
    notes: Mapping[str, int] = field(default_factory=dict)
    skipped: tuple[str, ...] = ()
