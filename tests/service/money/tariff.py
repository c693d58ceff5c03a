"""A tariff for tests, and the statements that follow from it."""

from tests.scheme import answer

TARIFF = {
    "currency": "EUR",
    "base_minor": 100,
    "per_hour_minor": 600,
    "per_km_minor": 25,
    "vehicle_day_cost_minor": 1000,
}


def set_tariff(scheme, **changes):
    """Send a tariff."""
    return scheme.http.put("/v1/admin/tariff", json=TARIFF | changes)


def priced(scheme, *homes, **terms):
    """Give the scheme commuters and the tariff, in which an hour's rental costs 700."""
    answer(set_tariff(scheme.commuters(*homes), **terms))
    return scheme


def days(first, last=None):
    """Return the query for these days of April 2030."""
    return {"first_day": f"2030-04-{first}", "last_day": f"2030-04-{last or first}"}


def statement_of(scheme, cluster_id, first, last=None):
    """Read a cluster's statement for these days of April 2030."""
    return answer(scheme.http.get(f"/v1/clusters/{cluster_id}/statement", params=days(first, last)))


def charges(rental):
    """Return the kinds and amounts of a rental's charges."""
    assert rental["charged_minor"] == sum(each["amount_minor"] for each in rental["charges"])
    return [(each["kind"], each["amount_minor"]) for each in rental["charges"]]
