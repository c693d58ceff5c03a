"""Every route, tried with every role. A route that is missing from the table fails."""

import re

from tests.scheme import at, km

# A household and a vehicle are tried on their own paths. A neighbour is another household.
ROLES = ("admin", "treasurer", "household", "neighbour", "renter", "vehicle", "nobody")
KEYED = "admin treasurer household neighbour renter"
WHO_MAY = {
    "admin": """
        POST admin/households, POST admin/trips, DELETE admin/households/{id},
        DELETE admin/trips/{id}, POST admin/plans, POST admin/vehicles/{id}/breakdowns,
        POST admin/vehicles/{id}/withdrawals,
        DELETE admin/vehicles/{id}/withdrawals/{withdrawal_id}, POST admin/keys,
        DELETE admin/keys/{id}, POST admin/webhooks, PATCH admin/webhooks/{id},
        DELETE admin/webhooks/{id}, POST admin/webhooks/{id}/secret,
        POST admin/webhooks/{id}/deliveries/{event_id}/redeliver,
        POST admin/clusters/{id}/households, POST admin/households/{id}/leave,
        DELETE admin/membership-changes/{id}, PUT admin/clusters/{id}/fair-use, POST admin/people,
        POST admin/people/{id}/invitations, PATCH admin/people/{id}, DELETE admin/people/{id},
        POST admin/households/{id}/erase, POST admin/renters/{id}/erase, POST admin/vehicles,
        POST admin/vehicles/adopt, PATCH admin/vehicles/{id}, DELETE admin/vehicles/{id},
        PUT admin/timezone,
        POST admin/chargers, PATCH admin/chargers/{id}, DELETE admin/chargers/{id}
    """,
    "admin treasurer": """
        GET admin/positions, GET admin/households, GET admin/trips, GET admin/plans/{id},
        GET admin/schedule, GET admin/clusters, GET admin/keys, GET admin/webhooks,
        GET admin/webhooks/{id}/deliveries, GET admin/attention, GET admin/membership-changes,
        GET admin/people, GET admin/people/{id}/sessions, GET admin/audit, GET admin/vehicles,
        GET admin/chargers, GET admin/tariff, PUT admin/tariff, GET admin/statement,
        GET admin/statement.csv, POST admin/rentals/{id}/adjustments, GET admin/issuer,
        PUT admin/issuer, POST admin/invoices, POST admin/payments, POST admin/expenses,
        PUT admin/day-costs/{id}, GET admin/journal.csv, GET admin/day-costs, GET admin/report,
        GET admin/report.csv
    """,
    "admin treasurer household": """
        GET households/{id}/arrivals, GET households/{id}/trips, GET households/{id}/itinerary,
        GET households/{id}/places, GET households/{id}/absences, GET households/{id}/clusters
    """,
    "admin household": """
        POST households/{id}/trips, POST households/{id}/rides,
        PATCH households/{id}/trips/{trip_id}, DELETE households/{id}/trips/{trip_id},
        PUT households/{id}/places/{name}, DELETE households/{id}/places/{name},
        POST households/{id}/absences, DELETE households/{id}/absences/{absence_id},
        POST households/{id}/reservations, POST calendar-links
    """,
    # Whose cluster or rental it is, is then a matter of 404.
    "admin treasurer household neighbour": """
        GET clusters/{id}/statement, GET clusters/{id}/statement.csv, GET clusters/{id}/fair-use
    """,
    "admin household neighbour renter": """
        POST rentals, POST rentals/batch, PATCH rentals/{id}, DELETE rentals/{id},
        POST rentals/{id}/confirm, POST rentals/{id}/pickup, POST rentals/{id}/return,
        POST rentals/{id}/delay, POST waiting-list, DELETE waiting-list/{id},
        DELETE calendar-links/{id}
    """,
    KEYED: """
        GET rentals, GET rentals/{id}, GET rentals/{id}/cancellation, GET rentals/{id}/arrival,
        POST quotes, GET waiting-list, GET events, GET events/stream, GET tariff,
        GET calendar-links, GET sessions, DELETE sessions/current, DELETE sessions/{id},
        GET me/notices, PUT me/notices, POST me/devices, DELETE me/devices/{id}, GET me/export,
        GET map, GET map/tiles/{zoom}/{x}/{y}, GET map/search, POST map/names, POST qr-codes,
        GET invoices, GET invoices/{id}, GET invoices/{id}/invoice.html,
        GET invoices/{id}/invoice.csv, GET payments, GET accounts
    """,
    "admin vehicle": "POST vehicles/{id}/reports",
    "admin treasurer vehicle": "GET vehicles/{id}/tasks",
    f"{KEYED} vehicle": "GET me",
    " ".join(ROLES): """
        GET sign-in, POST sign-in, POST sign-in/provider, POST sessions, POST applications
    """,
}
TABLE = {
    route.strip(): set(roles.split())
    for roles, text in WHO_MAY.items()
    for route in text.split(",")
}
OWN_IDS = {"households": "ha", "vehicles": "a-1", "clusters": "a"}
# A body or a query that is wrong would be refused before the role is looked at.
QUERIES = {"first_day": "2030-04-10", "last_day": "2030-04-10", "q": "main"}
BODIES = {
    "POST calendar-links": {"household_id": "ha"},
    "POST sessions": {},
    "POST households/{id}/absences": {"end": at("30:00")},
    "PUT households/{id}/places/{name}": km(1),
    "POST vehicles/{id}/reports": {"at": at("05:00"), **km(0)},
}


def example_of(document, operation):
    schema = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
    name = re.search(r"schemas/(\w+)", str(schema))
    return name and document["components"]["schemas"][name[1]].get("examples", [{}])[0]


def test_each_role_reaches_just_the_routes_that_the_table_gives_it(scheme):
    document = scheme.commuters(0, 1).http.get("/openapi.json").json()
    routes = {
        f"{method.upper()} {path.removeprefix('/v1/')}": operation
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
        if path.startswith("/v1/")
    }
    assert routes.keys() == TABLE.keys()
    keys = {role: scheme.key(role) for role in ("admin", "treasurer", "renter")}
    keys["household"] = scheme.key("household", household_id="ha")
    keys["neighbour"] = scheme.key("household", household_id="hb")
    keys["vehicle"] = scheme.key("vehicle", vehicle_id="a-1")
    keys["nobody"] = {"Authorization": ""}

    def is_let_in(route, role):
        method, path = route.split()
        path = re.sub(r"\{\w+\}", "1", path.replace("{id}", OWN_IDS.get(path.split("/")[0], "x")))
        wanted = [it["name"] for it in routes[route].get("parameters", []) if it.get("required")]
        query = {name: QUERIES[name] for name in wanted if name in QUERIES}
        # The stream would never end, but for a cursor that is refused after the role.
        query |= {"after": "999999"} if path == "events/stream" else {}
        body = BODIES.get(route, example_of(document, routes[route]))
        response = scheme.http.request(
            method, f"/v1/{path}", params=query, json=body, headers=keys[role]
        )
        assert response.status_code < 500, (route, response.text)
        return response.status_code not in (401, 403)

    found = {route: {role for role in ROLES if is_let_in(route, role)} for route in routes}
    assert {route: roles for route, roles in found.items() if roles != TABLE[route]} == {}
