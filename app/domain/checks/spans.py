"""The independent check that a plan keeps its fixed spans as they were asked for.

Whether vehicles reach them in time is checked with the stops, in `plan`.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from app.domain.plans import ClusterProblem, Itinerary
from app.domain.spans import FixedSpan


def check_spans(problem: ClusterProblem, itineraries: Sequence[Itinerary]) -> Iterator[str]:
    """Yield a sentence for each rule on spans that the itineraries break."""
    asked = {span.id: span for span in problem.spans}
    kept = Counter(span.id for itinerary in itineraries for span in itinerary.spans)
    for span in problem.spans:
        if kept[span.id] > 1:
            yield f"span {span.id} is kept more than once"
        elif not kept[span.id] and not span.gives_way:
            yield f"span {span.id} is not kept"
    for itinerary in itineraries:
        for span in itinerary.spans:
            if span.id in asked:
                yield from _kept_as_asked(problem, asked[span.id], span, itinerary)
            else:
                yield f"span {span.id} is not one of the cluster's"


def _kept_as_asked(
    problem: ClusterProblem, asked: FixedSpan, kept: FixedSpan, itinerary: Itinerary
) -> Iterator[str]:
    name = itinerary.vehicle_id
    if (kept.origin, kept.destination) != (asked.origin, asked.destination):
        yield f"span {asked.id} is kept at other places"
    put_off_s = kept.start - asked.start
    if not 0 <= put_off_s <= asked.slack_s or kept.end != asked.end + put_off_s:
        yield f"span {asked.id} is kept at another time"
    if asked.vehicle_id not in (None, name):
        yield f"span {asked.id} belongs to {asked.vehicle_id}, and is kept by {name}"
    if asked.vehicle_id is None and not any(
        each.id == name and asked.passengers <= each.seats and asked.needs <= each.features
        for each in problem.vehicles or ()
    ):
        yield f"vehicle {name} does not suit span {asked.id}"
    if sum(1 if it.kind == "pickup" else -1 for it in itinerary.stops if it.at <= kept.start):
        yield f"vehicle {name} has riders aboard at the start of span {asked.id}"
