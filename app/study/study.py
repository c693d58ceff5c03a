"""A finished study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from app.domain.trips import Cluster, Household
from app.study.assumptions import Assumptions
from app.study.cases import Case
from app.study.days import Shortfall, days_reported
from app.study.survey import Provenance
from app.study.sweep import SweepPoint
from app.study.take_up import TakeUp


@dataclass(frozen=True)
class Study:
    """A finished study: what it assumed, and everything that it planned."""

    # The survey as the settings have it.
    given: Case
    # By their keys, ending with the one to plan on.
    cases: Mapping[str, Case]
    provenance: Provenance
    assumptions: Assumptions
    shortfall: Shortfall | None
    take_up: Sequence[TakeUp]
    sweep: Sequence[SweepPoint]

    @property
    def advised(self) -> Case:
        """The case to plan on, which the report describes."""
        return [*self.cases.values()][-1]

    @cached_property
    def days(self) -> int:
        """How many days each household reports."""
        return days_reported(self.given.survey.trips)

    @property
    def per_year(self) -> float:
        """How many times the survey's days fit into a year."""
        return self.assumptions["days_a_year"] / self.days

    @cached_property
    def _households(self) -> dict[str, Household]:
        return {household.id: household for household in self.given.survey.households}

    def members(self, cluster: Cluster) -> list[Household]:
        """Return the households of a cluster."""
        return [self._households[each] for each in cluster.household_ids]
