"""A scheme in which one cluster's vehicle stands in for another's."""

from tests.scheme import answer, at, trip

# A journey of `hb`'s that leaves b-1 no time to stand in.
CLASH = 7, 20, "12:00"
AT_RISK = {"trip_id": "a-noon", "change": "at_risk", "vehicle_id": "a-1", "cause": "owner_trip"}


def with_stand_in(scheme):
    """Plan clusters a and b, and withdraw a-1 so that b-1 drives the trip `a-noon`."""
    scheme.commuters(0, 1).load(trips=[trip("a-noon", "ha", 6, 5, "12:00")])
    scheme.plan()
    period = {"start": at("11:00"), "end": at("14:00")}
    answer(scheme.http.post("/v1/admin/vehicles/a-1/withdrawals", json=period), 201)
    assert scheme.served_by()["a-noon"] == "b-1"
    return scheme
