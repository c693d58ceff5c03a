"""Prices and statements."""

import csv
import io
from zoneinfo import ZoneInfo

from hypothesis import given, settings
from hypothesis import strategies as st

from app.domain.money import Tariff
from app.domain.statements import Ownership, Posting, Prices, shares
from app.domain.times import DAY_S, HOUR_S
from tests.scheme import answer, at, faulty_fields, household, problem, request, trip
from tests.service.dispatch.vehicle import Car
from tests.service.money.tariff import TARIFF, days, priced, set_tariff, statement_of
from tests.service.neighbours import at_risk, neighbours


def statement(scheme, cluster_id, headers=None):
    """Ask for a statement."""
    return scheme.http.get(f"/v1/clusters/{cluster_id}/statement", params=days(11), headers=headers)


def test_a_price_is_fixed_at_booking(scheme):
    assert answer(set_tariff(scheme.commuters(0))).items() >= TARIFF.items()
    quote = answer(scheme.http.post("/v1/quotes", json=request(6, "10:00", "11:30", 10)))
    rental = scheme.book(6, "10:00", "11:30", 10)
    assert quote["price_minor"] == rental["price_minor"] == 100 + 900 + 100
    answer(set_tariff(scheme, base_minor=500))
    path = f"/v1/rentals/{rental['id']}"
    assert (
        answer(scheme.http.patch(path, json={"latest_arrival": at("12:00")}))["price_minor"] == 1100
    )
    assert answer(scheme.http.patch(path, json={"duration_s": 3600}))["price_minor"] == 1200
    assert faulty_fields(set_tariff(scheme, currency="USD")) == ["currency"]


def test_revenue_goes_to_the_cluster_that_served_and_adds_up_to_the_cent(scheme):
    scheme.load([household(name, 0, "a") for name in ("h2", "h3")])
    answer(set_tariff(scheme.commuters(0, 1)))
    _, cancelled, moved = (scheme.book(0, f"{hour}:00", f"{hour + 1}:00") for hour in (30, 32, 34))
    scheme.cancel(cancelled)
    scheme.book(0, "36:00", "37:00", hold=True)
    scheme.load(trips=[trip("errand", "ha", 0, 1, "34:30")])
    scheme.plan()
    scheme.clock.set("48:00")
    of_a, of_b = answer(statement(scheme, "a")), answer(statement(scheme, "b"))
    assert (of_a["income_minor"], of_a["cost_minor"], of_a["net_minor"]) == (700, 1000, -300)
    assert [list(each.values()) for each in of_a["households"]] == [
        ["h2", 234, 334, -100],
        ["h3", 233, 333, -100],
        ["ha", 233, 333, -100],
    ]
    assert [each["rental_id"] for each in of_b["rentals"]] == [moved["id"]]

    answer(set_tariff(scheme, vehicle_day_cost_minor=9999))
    answer(scheme.http.delete("/v1/admin/households/h3"), 204)
    scheme.plan()
    own = scheme.key("household", household_id="ha")
    assert answer(statement(scheme, "a", own)) == of_a
    assert of_a["final"]
    problem(statement(scheme, "b", own), 404, "not_found")


def test_a_household_finds_its_statement_even_for_days_with_no_vehicle(scheme):
    own = scheme.commuters(0).key("household", household_id="ha")
    cluster_id = answer(scheme.http.get("/v1/me", headers=own))["cluster_id"]
    path = f"/v1/clusters/{cluster_id}/statement?first_day=2030-03-01&last_day=2030-03-31"
    (share,) = answer(scheme.http.get(path, headers=own))["households"]
    assert (share["household_id"], share["net_minor"]) == ("ha", 0)


def withdraw(scheme, vehicle_id, start, end):
    """Take a vehicle out of service."""
    body = {"start": at(start), "end": at(end)}
    answer(scheme.http.post(f"/v1/admin/vehicles/{vehicle_id}/withdrawals", json=body), 201)


def test_a_stand_in_ride_is_paid_for_and_shown_in_both_statements(scheme):
    priced(scheme, 0, 1, stand_in_per_hour_minor=1200, vehicle_day_cost_minor=0)
    scheme.load(trips=[trip("errand", "ha", 6, 9, "12:00"), trip("return", "ha", 9, 6, "13:00")])
    scheme.plan()
    withdraw(scheme, "a-1", "11:00", "12:30")
    assert scheme.served_by()["errand"] == "b-1"
    scheme.clock.set("24:00")
    of_a, of_b = statement_of(scheme, "a", 10), statement_of(scheme, "b", 10)
    assert of_a["stand_ins"] == of_b["stand_ins"]
    (ride,) = of_a["stand_ins"]
    assert (ride["owner_cluster_id"], ride["user_cluster_id"]) == ("b", "a")
    assert (ride["price_minor"], of_a["net_minor"], of_b["net_minor"]) == (100, -100, 100)
    whole = answer(scheme.http.get("/v1/admin/statement", params=days(10)))
    assert (whole["income_minor"], whole["cost_minor"], whole["net_minor"]) == (100, 100, 0)

    scheme.clock.set("48:00")
    answer(set_tariff(scheme, stand_in_per_hour_minor=9999))
    scheme.plan()
    assert statement_of(scheme, "a", 10) == of_a


def test_a_stand_in_that_comes_late_is_paid_too(audited):
    scheme = audited()
    neighbours(scheme, trip("work", "ha", 0, 6, "08:00"), vehicles=["one"], others=["c"])
    answer(set_tariff(scheme, stand_in_per_hour_minor=1200, vehicle_day_cost_minor=0))
    Car(scheme, "c").report("07:59", 1)
    Car(scheme, "one").report("07:59:50", 0, broken_down=True)
    assert (scheme.served_by()["work"], at_risk(scheme)) == ("c", {"work"})
    scheme.clock.set("24:00")
    assert [statement_of(scheme, each, 10)["net_minor"] for each in "ac"] == [-200, 200]


def test_a_vehicle_earns_and_costs_for_the_cluster_that_has_it_at_the_time(scheme):
    priced(scheme, 0, 1, 40, stand_in_per_hour_minor=1200)
    scheme.load(trips=[trip("errand", "ha", 0, 3, "40:00")])
    scheme.plan()
    withdraw(scheme, "a-1", "24:00", "48:00")
    assert scheme.served_by()["errand"] == "b-1"
    scheme.book(1, "30:00", "31:00")
    scheme.book(1, "38:00", "38:30")
    scheme.clock.set("36:00")
    answer(scheme.http.post("/v1/admin/vehicles", json=[{"vehicle_id": "b-1", "cluster_id": "c"}]))
    scheme.clock.set("48:00")
    of_b, of_c = statement_of(scheme, "b", 11), statement_of(scheme, "c", 11)
    assert (of_b["income_minor"], of_b["cost_minor"]) == (700, 500)
    assert (of_c["income_minor"], of_c["cost_minor"]) == (400 + 100, 1500)


def test_the_part_of_the_cost_that_is_shared_by_use_follows_time_aboard(scheme):
    scheme.load([household("idle", 0, "a"), household("some", 0, "a")])
    priced(scheme, 0, cost_by_use_percent=60, vehicle_day_cost_minor=3000)
    long_way, short_way = trip("long", "ha", 0, 9, "32:00"), trip("short", "some", 9, 6, "34:00")
    scheme.load(trips=[long_way, short_way])
    scheme.plan()
    scheme.clock.set("48:00")
    found = statement_of(scheme, "a", 11)
    assert [tuple(each.values()) for each in found["use"]] == [("ha", 900), ("some", 300)]
    costs = {each["household_id"]: each["cost_minor"] for each in found["households"]}
    assert costs == {"ha": 400 + 1350, "idle": 400, "some": 400 + 450}


def test_a_household_learns_of_its_neighbours_only_totals_for_months_that_are_over(scheme):
    scheme.load([household("away", 0, "a")])
    priced(scheme, 0, 1, cost_by_use_percent=100, stand_in_per_hour_minor=1200)
    scheme.load(trips=[trip("errand", "away", 6, 9, "12:00"), trip("back", "away", 9, 6, "13:00")])
    scheme.plan()
    withdraw(scheme, "a-1", "11:00", "12:30")
    kept = {"origin": "home", "start": at("20:00"), "duration_s": 3600}
    answer(scheme.http.post("/v1/households/away/reservations", json=kept), 201)
    own, other = (scheme.key("household", household_id=each) for each in ("ha", "hb"))

    def read(first, last, key=own, path="a/statement", **more):
        period = {"first_day": f"2030-04-{first:02}", "last_day": f"2030-04-{last:02}", **more}
        return scheme.http.get(f"/v1/clusters/{path}", params=period, headers=key)

    for clock, first, last in ("06:00", 10, 10), ("06:00", 1, 30), ("600:00", 10, 10):
        scheme.clock.set(clock)
        found = answer(read(first, last))
        assert [each["household_id"] for each in found["use"]] == ["ha"]
        assert (found["estimate"], found["rentals"], found["stand_ins"]) == (True, [], [])
        assert found["stand_in_cost_minor"] == 100
        low, high = sorted(each["cost_minor"] for each in found["households"])
        assert high - low <= 1
    month, operators = answer(read(1, 30)), answer(read(1, 30, None))
    assert (month["use"], month["households"]) == (operators["use"], operators["households"])
    assert (len(month["use"]), month["estimate"], month["stand_ins"]) == (2, False, [])
    lent = rows_of(read(10, 10, other, "b/statement.csv", rows="charges"))
    assert [(it["at"], it["vehicle_id"], it["amount_minor"]) for it in lent] == [("", "", "100")]


def rows_of(response):
    """Read a CSV answer."""
    assert response.headers["content-type"].startswith("text/csv"), response.text
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


def test_the_scheme_s_statement_and_its_csv_add_up_to_the_clusters(scheme):
    scheme.load([household("=1+1", 0, "a")])
    priced(scheme, 0, 20)
    rental = scheme.book(0, "30:00", "31:00")
    scheme.book(20, "30:00", "30:30")
    scheme.clock.set("32:00")
    refund = {"amount_minor": -101, "reason": '@late, and "dirty"'}
    answer(scheme.http.post(f"/v1/admin/rentals/{rental['id']}/adjustments", json=refund), 201)
    whole = answer(scheme.http.get("/v1/admin/statement", params=days(11)))
    assert (whole["income_minor"], whole["cost_minor"]) == (700 - 101 + 400, 2000)
    for each in whole["clusters"]:
        assert each.items() <= statement_of(scheme, each["cluster_id"], 11).items()

    shares = rows_of(scheme.http.get("/v1/admin/statement.csv", params=days(11)))
    assert [each["household_id"] for each in shares] == ["'=1+1", "ha", "hb"]
    assert sum(int(each["net_minor"]) for each in shares) == whole["net_minor"]
    query = days(11) | {"rows": "charges"}
    lines = rows_of(scheme.http.get("/v1/clusters/a/statement.csv", params=query))
    assert [(each["amount_minor"], each["reason"]) for each in lines] == [
        ("700", ""),
        ("-101", '\'@late, and "dirty"'),
    ]
    own = scheme.key("household", household_id="hb")
    others = scheme.http.get("/v1/clusters/a/statement.csv", params=query, headers=own)
    problem(others, 404, "not_found")


def test_a_day_of_23_hours_costs_a_day():
    midnight = 1805011200  # It begins 14 March 2027 in Los Angeles.
    period, zone = (midnight, midnight + 23 * HOUR_S), ZoneInfo("America/Los_Angeles")
    (share,) = shares(
        period,
        [Ownership(since=0, fleet_size=2, household_ids=("h",))],
        [Prices(since=0, currency="USD", tariff=Tariff(), vehicle_day_cost_minor=999)],
        [],
        zone,
    )
    assert share.cost_minor == 1998


moments = st.integers(0, 30 * DAY_S)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.dictionaries(
        moments,
        st.tuples(st.integers(0, 5), st.sets(st.sampled_from("abcde"), min_size=1)),
        min_size=1,
    ),
    st.dictionaries(moments, st.integers(0, 10**6)),
    st.lists(st.tuples(moments, st.integers(0, 10**6))),
    moments,
)
def test_shares_add_up_and_so_do_adjoining_periods(owners, rates, rentals, middle):
    ownerships = [
        Ownership(since=at, fleet_size=size, household_ids=tuple(sorted(ids)))
        for at, (size, ids) in sorted(owners.items())
    ]
    prices = [
        Prices(since=at, currency="EUR", tariff=Tariff(), vehicle_day_cost_minor=rate)
        for at, rate in sorted(rates.items())
    ]
    earnings = [Posting(*each) for each in rentals]

    def cost(*period):
        return sum(each.cost_minor for each in shares(period, ownerships, prices, [], None))

    whole = shares((0, 31 * DAY_S), ownerships, prices, earnings, None)
    assert sum(each.income_minor for each in whole) == sum(price for _, price in rentals)
    assert cost(0, middle) + cost(middle, 31 * DAY_S) == cost(0, 31 * DAY_S)
