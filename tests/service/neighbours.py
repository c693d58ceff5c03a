"""A cluster of two neighbours with two vehicles, for tests of planning again."""

from app.service.upkeep import retry_at_risk, roll_horizon
from tests.scheme import answer, at, household, trip
from tests.service.households.own import itinerary

DAILY = {"rrule": "FREQ=DAILY"}


def neighbours(scheme, *trips, vehicles=("one", "two"), others=()):
    """Plan cluster a, of ha and hb at km 0, with these trips and registered vehicles.

    Each of `others` is a cluster at km 1, with an idle vehicle of the same name.
    """
    homes = [household("ha", 0, "a"), household("hb", 0, "a")]
    homes += [household(f"h{each}", 1, each) for each in others]
    scheme.load(
        homes, [*trips, *(trip(f"t{it}", f"h{it}", 1, 2, "23:00", **DAILY) for it in others)]
    )
    fleet = [{"vehicle_id": each, "cluster_id": "a"} for each in vehicles]
    fleet += [{"vehicle_id": each, "cluster_id": each} for each in others]
    answer(scheme.http.post("/v1/admin/vehicles", json=fleet))
    scheme.plan()
    return scheme


def clashing(slack_s=3600, **fields):
    """Two trips that both leave at 08:00, in opposite directions. The second may be put off."""
    fields |= {"shareable": False}
    return trip("work", "ha", 0, 6, "08:00", **fields), trip(
        "school", "hb", 0, -6, "08:00", slack_s, **fields
    )


def withdraw(scheme, vehicle_id, start, end, query=""):
    """Withdraw a vehicle, and return the answer."""
    path, body = (
        f"/v1/admin/vehicles/{vehicle_id}/withdrawals{query}",
        {"start": at(start), "end": at(end)},
    )
    return answer(scheme.http.post(path, json=body), 200 if query else 201)


def reserve(scheme, start, duration_s, household_id="ha", query="", **fields):
    """Ask to keep a vehicle, and return the response."""
    body = {"start": at(start), "duration_s": duration_s, "max_wait_s": 0, **fields}
    return scheme.http.post(f"/v1/households/{household_id}/reservations{query}", json=body)


def rides(scheme):
    """Return the journey of each trip of ha and hb, by its id."""
    return {it["trip_id"]: it for own in ("ha", "hb") for it in itinerary(scheme, own)["trips"]}


def at_risk(scheme):
    """Return the ids of those that are at risk."""
    return {key for key, each in rides(scheme).items() if each["at_risk"]}


def next_day(scheme, clock):
    """Move the clock on, and do the worker's daily extension."""
    scheme.clock.set(clock)
    roll_horizon(scheme.context)
    scheme.work()
    retry_at_risk(scheme.context)
