"""Closing periods, paying invoices, and the costs that go into them."""

import csv
import io
from collections import Counter
from decimal import Decimal

import pytest

from tests.scheme import answer, faulty_fields, household, problem, trip
from tests.service.money.tariff import days, priced, set_tariff, statement_of


def close(scheme, first, last=None):
    """Close these days of April 2030."""
    return scheme.http.post("/v1/admin/invoices", json=days(first, last))


def pay(scheme, text):
    """Upload a bank's file."""
    headers = {"Content-Type": "text/csv"}
    return scheme.http.post("/v1/admin/payments", content=text, headers=headers)


def balances(scheme, headers=None):
    """Return what each account owes."""
    found = answer(scheme.http.get("/v1/accounts", headers=headers))["accounts"]
    return {each["renter_id"]: each["balance_minor"] for each in found}


def billed(scheme, **terms):
    """Let r1 rent for 700 on the 10th, and close that day. Return r1's key and invoice."""
    renter = priced(scheme, 0, **terms).key("renter", renter_id="r1")
    scheme.book(6, "10:00", "11:00", headers=renter)
    scheme.clock.set("25:00")
    return renter, answer(close(scheme, 10), 201)["invoices"][-1]


def costs(scheme, cluster_id, day):
    """Return each household's cost on a day."""
    return [each["cost_minor"] for each in statement_of(scheme, cluster_id, day)["households"]]


@pytest.mark.both_stores
def test_invoices_agree_with_the_statement_and_the_journal_and_never_change(scheme):
    issuer = {"name": "<b>Co-op</b>", "rental_tax_percent": 19}
    answer(scheme.http.put("/v1/admin/issuer", json=issuer))
    renter = priced(scheme, 0).key("renter", renter_id="r1")
    member = scheme.key("household", household_id="ha")
    rental = scheme.book(6, "10:00", "11:00", headers=renter)
    scheme.book(6, "12:00", "13:00", headers=member)
    scheme.book(6, "14:00", "15:00")
    assert faulty_fields(close(scheme, 10)) == ["last_day"]
    scheme.clock.set("25:00")
    first = answer(close(scheme, 10), 201)
    own, outside = first["invoices"]
    assert own["total_minor"] == 700 - statement_of(scheme, "a", 10)["net_minor"] < 0
    assert (own["kind"], own["household_id"], own["number"]) == ("credit_note", "ha", 1)
    assert (outside["total_minor"], outside["tax_minor"], outside["number"]) == (700, 112, 2)

    refund = {"amount_minor": -300, "reason": "=Dirty"}
    answer(scheme.http.post(f"/v1/admin/rentals/{rental['id']}/adjustments", json=refund), 201)
    answer(scheme.http.put("/v1/admin/issuer", json={}))
    assert answer(close(scheme, 10), 201) == first | {"issued": 0}
    scheme.clock.set("49:00")
    problem(close(scheme, 10, 11), 409, "period_closed")
    answer(close(scheme, 11), 201)
    listed = answer(scheme.http.get("/v1/invoices", headers=renter))["invoices"]
    assert (listed[0], listed[1]["total_minor"], len(listed)) == (outside, -300, 2)
    problem(scheme.http.get(f"/v1/invoices/{own['id']}", headers=renter), 404, "not_found")
    page = scheme.http.get(f"/v1/invoices/{outside['id']}/invoice.html", headers=renter).text
    assert all(each in page for each in ("&lt;b&gt;Co-op", outside["reference"], "7.00", "1.12"))
    assert "'=Dirty" in scheme.http.get(f"/v1/invoices/{listed[1]['id']}/invoice.csv").text

    journal, sums = scheme.http.get("/v1/admin/journal.csv", params=days(10, 11)), Counter()
    for row in csv.DictReader(io.StringIO(journal.content.decode("utf-8-sig"))):
        sums[row["account"]] += 100 * (Decimal(row["debit"]) - Decimal(row["credit"]))
    whole = statement_of(scheme, "a", 10, 11)
    assert (sum(sums.values()), sums["unbilled"]) == (0, 700)
    assert sums["receivable"] == sum(balances(scheme).values())
    assert (-sums["cost_share"], sums["income_share"]) == (whole["cost_minor"], 1800)


@pytest.mark.both_stores
def test_a_banks_file_pays_once_and_lifts_the_credit_limit(scheme):
    renter, invoice = billed(scheme, credit_limit_minor=500)
    problem(scheme.try_to_book(6, "34:00", "35:00", headers=renter), 409, "over_credit_limit")
    spaced = f"Thanks {invoice['reference'][:4].lower()} {invoice['reference'][4:]}"
    mistyped = invoice["reference"][:-1] + "1"
    rows = f"21.04.2030;1,50;{spaced}\n" * 2 + f"21.04.2030;-1.200,00;Rent\n21.04.2030;5;{mistyped}"
    first = answer(pay(scheme, f"Buchungstag;Betrag;Verwendungszweck\n{rows}"))
    assert (first["changed"], [each["row"] for each in first["unmatched"]]) == (2, [4, 5])
    assert answer(pay(scheme, f"Buchungstag;Betrag;Verwendungszweck\n{rows}"))["changed"] == 0
    assert balances(scheme, renter) == {"r1": 400}
    scheme.book(6, "34:00", "35:00", headers=renter)
    by_hand = {"renter_id": "r1", "amount_minor": 400}
    assert answer(scheme.http.post("/v1/admin/payments", json=by_hand))["changed"] == 1
    assert balances(scheme, renter) == {"r1": 0}
    assert len(answer(scheme.http.get("/v1/payments", headers=renter))["payments"]) == 3
    assert faulty_fields(pay(scheme, "amount,currency\n1.0051,EUR\n2,USD\n")) == [
        "amount",
        "currency",
    ]


@pytest.mark.both_stores
def test_an_id_that_was_used_for_another_amount_or_day_is_named(scheme):
    billed(scheme)

    def paid(amount, day):
        found = answer(pay(scheme, f"id,amount,date,renter_id\n1,{amount},{day},r1\n"))
        return found["changed"], [each["field"] for each in found["unmatched"]]

    assert paid(2, "2030-04-11") == (1, [])
    assert paid(2, "2030-04-11") == paid(2, "") == (0, [])
    assert paid(3, "2030-04-11") == paid(2, "2030-05-11") == (0, ["payment_id"])
    tyres = {"id": "1", "vehicle_id": "a-1", "amount": 80}
    answer(scheme.http.post("/v1/admin/expenses", json=tyres))
    other = scheme.http.post("/v1/admin/expenses", json=tyres | {"amount": 5})
    assert faulty_fields(other) == ["expense_id"]


def test_a_new_household_with_a_leavers_id_has_none_of_its_invoices(scheme):
    billed(scheme)
    answer(scheme.http.delete("/v1/admin/households/ha"), 204)
    scheme.load([household("ha", 0)])
    member = scheme.key("household", household_id="ha")
    assert answer(scheme.http.get("/v1/invoices", headers=member))["invoices"] == []
    assert set(balances(scheme)) == {"removed-household:ha", "r1"}


@pytest.mark.both_stores
def test_expenses_and_a_vehicles_own_cost_count_from_the_day_that_they_are_entered(scheme):
    priced(scheme, 0).clock.set("36:00")
    before = statement_of(scheme, "a", 10)
    tyres = {"vehicle_id": "a-1", "amount": 84.5, "date": "2030-04-10", "description": "Tyres"}
    for changed in (1, 0):
        assert answer(scheme.http.post("/v1/admin/expenses", json=[tyres]))["changed"] == changed
    unknown = scheme.http.post("/v1/admin/expenses", json=[tyres | {"vehicle_id": "z"}])
    assert faulty_fields(unknown) == ["vehicle_id"]
    answer(scheme.http.put("/v1/admin/day-costs/a-1", json={"day_cost_minor": 3000}))
    assert statement_of(scheme, "a", 10) == before
    assert (costs(scheme, "a", 11), costs(scheme, "a", 12)) == ([500 + 1500 + 8450], [3000])


def three_households(scheme, **terms):
    """On the 11th, h1 and h2 each force a vehicle at eight, and h3 rides at noon."""
    trips = [
        trip("t1", "h1", 0, 6, "32:00"),
        trip("t2", "h2", 0, -6, "32:00"),
        trip("t3", "h3", 0, 6, "36:00"),
    ]
    scheme.load([household(f"h{number}", 0, "c") for number in (1, 2, 3)], trips)
    scheme.plan()
    answer(set_tariff(scheme, **terms))


@pytest.mark.both_stores
def test_by_need_a_household_that_forces_a_vehicle_pays_more(scheme):
    three_households(scheme, cost_rule="need", vehicle_day_cost_minor=600)
    assert costs(scheme, "c", 11) == [500, 500, 200]
    scheme.clock.set("49:00")
    past = statement_of(scheme, "c", 11)
    assert past["need"][2] == {
        "household_id": "h3",
        "vehicles_alone": 1,
        "vehicles_share": pytest.approx(1 / 3, abs=1e-6),
    }
    answer(scheme.http.delete("/v1/admin/trips/t2"), 204)
    assert statement_of(scheme, "c", 11) == past
    member = scheme.key("household", household_id="h3")
    own = answer(scheme.http.get("/v1/clusters/c/statement", params=days(11), headers=member))
    assert own["need"] == [{"household_id": "h3", "vehicles_alone": 1, "vehicles_share": None}]
    assert (own["estimate"], {each["cost_minor"] for each in own["households"]}) == (True, {400})


def test_a_cost_that_is_split_in_two_ways_is_rounded_once(scheme):
    three_households(scheme, cost_by_use_percent=50)
    assert costs(scheme, "c", 12) == [667, 667, 666]


def test_an_erased_renters_invoices_keep_their_sums_under_another_name(scheme):
    renter, invoice = billed(scheme)
    answer(pay(scheme, f"amount,reference\n2,{invoice['reference']}\n"))
    assert invoice["id"] in scheme.http.get("/v1/me/export", headers=renter).text
    name = answer(scheme.http.post("/v1/admin/renters/r1/erase"))["erased_as"]
    assert (balances(scheme)[name], "r1" in balances(scheme)) == (500, False)


def test_an_invoice_keeps_its_payers_name_until_they_are_erased(scheme):
    scheme.person("ada@example.org", "renter", "Ada <Byron>", renter_id="r1")
    _, invoice = billed(scheme)
    (person,) = answer(scheme.http.get("/v1/admin/people"))["people"]
    answer(scheme.http.delete(f"/v1/admin/people/{person['id']}"), 204)
    path = f"/v1/invoices/{invoice['id']}"
    assert "Ada &lt;Byron&gt;" in scheme.http.get(f"{path}/invoice.html").text
    assert answer(scheme.http.get("/v1/accounts"))["accounts"][-1]["name"] == "Ada <Byron>"
    answer(scheme.http.post("/v1/admin/renters/r1/erase"))
    assert answer(scheme.http.get(path))["name"] == ""


def test_days_that_are_left_between_closed_periods_are_counted(scheme):
    priced(scheme, 0).clock.set(f"{24 * 10}:00")
    for period, left in ((days(10, 11), 0), (days(15, 16), 3), (days(12, 13), 1), (days(14), 0)):
        assert answer(scheme.http.post("/v1/admin/invoices", json=period), 201)["open_days"] == left
