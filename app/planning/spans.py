"""Fixed spans as the solvers see them.

A span is a trip that takes every seat. Both of its stops are at a place of its own, which is
entered at the span's origin and left at its destination, and its pick-up lasts as long as the span.
If it belongs to one vehicle, it needs a feature that only that vehicle has. So the search, the
CP-SAT model and the bounds keep spans by the rules that they have for trips.
"""

from dataclasses import dataclass

from app.domain.errors import CofleetError
from app.domain.plans import ClusterProblem
from app.domain.spans import FixedSpan
from app.domain.trips import Trip
from app.planning.instance import FIRM_SPAN_COST, LOOSE_SPAN_COST, TIED_SPAN_COST


class SpanError(CofleetError):
    """No plan was found that keeps a span which may not give way."""


@dataclass(frozen=True, slots=True, kw_only=True)
class SpanTrip(Trip):
    """The trip that stands for a span."""

    span: FixedSpan

    @property
    def penalty(self) -> int:
        """The cost of leaving it out."""
        if self.span.gives_way:
            return LOOSE_SPAN_COST
        return FIRM_SPAN_COST if self.span.vehicle_id is None else TIED_SPAN_COST


def span_trips(problem: ClusterProblem) -> list[SpanTrip]:
    """Return a trip for each of the problem's spans that one of its vehicles could keep."""
    if problem.spans and problem.vehicles is None:
        raise SpanError("fixed spans need a fleet whose vehicles are given")
    return [
        SpanTrip(
            id=f"span {span.id}",
            household_id="",
            origin=span.origin or span.destination,
            destination=span.destination,
            earliest_departure=span.start,
            latest_arrival=span.end + span.slack_s,
            passengers=1 if span.vehicle_id else span.passengers,
            needs=frozenset() if span.vehicle_id else span.needs,
            shareable=False,
            span=span,
        )
        for span in problem.spans
        if any(
            each.id == span.vehicle_id
            if span.vehicle_id
            else span.passengers <= each.seats and span.needs <= each.features
            for each in problem.vehicles or ()
        )
    ]
