"""Requests that a household makes for itself."""

from tests.scheme import answer, trip

DAILY = {"rrule": "FREQ=DAILY"}


def own_trip(*journey, **fields):
    """Build the body of a new trip."""
    row = trip("", "", *journey, **fields)
    return {name: value for name, value in row.items() if name not in ("trip_id", "household_id")}


def try_to_add(scheme, *journey, household_id="ha", query="", **fields):
    """Send a new trip, and return the response."""
    path = f"/v1/households/{household_id}/trips{query}"
    return scheme.http.post(path, json=own_trip(*journey, **fields))


def add(scheme, *journey, **fields):
    """Add a trip, which must succeed."""
    return answer(try_to_add(scheme, *journey, **fields), 201)


def itinerary(scheme, household_id="ha"):
    """Read a household's itinerary."""
    return answer(scheme.http.get(f"/v1/households/{household_id}/itinerary"))


def pickups(scheme, household_id="ha"):
    """Return the pick-up time of each of a household's trips."""
    return {each["trip_id"]: each["pickup"] for each in itinerary(scheme, household_id)["trips"]}
