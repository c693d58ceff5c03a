"""Holds one period's lower bound, and raises it by ever dearer arguments."""

from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from app.jit.decorators import Ints
from app.planning.bounds.clique import (
    Clashes,
    clashes_in,
    clashes_of_needs,
    largest_clash,
    relax,
    subset,
)
from app.planning.bounds.hardest import hardness
from app.planning.bounds.one_vehicle import Relaxation
from app.planning.bounds.partition import find_core
from app.planning.instance import Network
from app.planning.vehicle_pool import VehiclePool

if TYPE_CHECKING:
    from app.planning.bounds.covering import Covering

# Of a larger period, only this many hard trips around its busiest time are looked at.
_MOST_TRIPS = 700
_MOST_HOURS_AWAY = 1


class Proof(NamedTuple):
    """A proven lower bound: these trips need `bound` vehicles.

    In a clash, that is because no two of them fit one vehicle. If `rests_on_starts`, vehicles that
    were free elsewhere or sooner might do better.
    """

    bound: int
    trips: tuple[int, ...]
    is_clash: bool = False
    rests_on_starts: bool = False


class Prover:
    """Proves how many vehicles some of a period's trips need. The best proof so far is `proof`.

    `absences`, where it is asked for, says how long the search left each trip of the period without
    a vehicle.
    """

    def __init__(
        self, network: Network, period: range, trips: Collection[int], pool: VehiclePool, most: int
    ) -> None:
        self._network, self._period, self._pool = network, period, pool
        self._trips = np.array(sorted(trips), np.int64)
        if len(trips) > _MOST_TRIPS:
            hard, hours_away = hardness(network, self._trips, np.zeros_like(self._trips))
            hardest = np.argsort(-hard, kind="stable")
            near = hardest[hours_away[hardest] <= _MOST_HOURS_AWAY]
            self._trips = self._trips[np.sort(near[:_MOST_TRIPS])]
        # With `most` vehicles known to be enough, a fleet of one needs no search.
        self._clash = largest_clash(self._clashes) if most > 1 else list(range(most))
        self.clash = self._named(self._clash)
        self.proof = Proof(len(self.clash), self.clash, is_clash=True)
        self._covering: tuple[Covering, Ints] | None = None

    def _named(self, positions: list[int] | Ints) -> tuple[int, ...]:
        return tuple(sorted(self._trips[positions].tolist()))

    @cached_property
    def _relaxed(self) -> Relaxation:
        among = self._period if len(self._period) > _MOST_TRIPS else None
        return relax(self._network, self._trips.tolist(), among)

    @cached_property
    def _clashes(self) -> Clashes:
        clashes = clashes_in(self._relaxed)
        if self._pool.need_bits:
            clashes |= clashes_of_needs(self._relaxed, (each.features for each in self._pool.kinds))
        return clashes

    def partition(self, absences: Ints, known: int, most: int, work: int) -> None:
        """Try for a bound above `known` and up to `most`, by dividing up a few hard trips."""
        keys = -absences[self._trips - self._period.start]
        keys[self._clash] -= 2**40
        hardest = np.argsort(keys, kind="stable").tolist()
        for vehicles in range(max(known, self.proof.bound), most):
            core = find_core(self._relaxed, hardest, vehicles, work)
            if core is None:
                return
            self.proof = Proof(vehicles + 1, self._named(core))

    def cover(self, absences: Ints, known: int, most: int, work: int) -> None:
        """Try the same with the covering bound. A further call goes on from here."""
        if self._covering is None:
            # OR-Tools takes longer to import than most clusters take to plan.
            from app.planning.bounds.covering import Covering

            hard, _ = hardness(
                self._network, self._trips, absences[self._trips - self._period.start]
            )
            order = np.argsort(-hard, kind="stable")
            relaxed, clashes = (
                subset(self._relaxed, order.tolist()),
                self._clashes[order[:, None], order],
            )
            self._covering = Covering(relaxed, clashes, 3 * self.proof.bound), order
        covering, order = self._covering
        covering.raise_above(max(known, self.proof.bound), most, work)
        if covering.bound > self.proof.bound:
            self.proof = Proof(covering.bound, self._named(order[covering.witnesses]))
