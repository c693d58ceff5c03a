"""What takes days: a rental from booking to return, a breakdown, and a month's statements.

The test plays the clock and the worker. Wednesday is 10 April 2030, and hours past 24 are on the
days after.
"""

import csv
import re
from decimal import Decimal

from playwright.sync_api import expect

from tests.console.pages import (
    PHONE_PX,
    close,
    day,
    dialog,
    fill,
    find_place,
    item,
    open_item,
    open_tab,
    press,
    secret,
    submit,
    toast,
)
from tests.scheme import answer, household, trip
from tests.streets.extracts import write_extract


def test_a_week_of_an_operator_a_household_and_a_renter(open_scheme, open_console, tmp_path):
    scheme = open_scheme(timezone="UTC", streets_file=write_extract(tmp_path / "town.osm"))
    school = {"purpose": "school", "person_id": "Mia", "rrule": "FREQ=WEEKLY;BYDAY=MO,TU,WE,TH,FR"}
    homes = [household(name, 0, "Linden") for name in ("Okafor", "Meier")]
    scheme.load(homes, [trip("t", "Meier", 0, 6, "31:40", 1200, **school)])
    van = {"vehicle_id": "van", "cluster_id": "Linden", "label": "M-CF 12"}
    answer(scheme.http.post("/v1/admin/vehicles", json=[van]))
    scheme.plan()
    prices = {"base_minor": 101, "per_hour_minor": 600, "vehicle_day_cost_minor": 1999}
    answer(scheme.http.put("/v1/admin/tariff", json={"currency": "EUR", **prices}))

    renter = open_console(scheme, secret(scheme.key("renter", renter_id="Ann")), PHONE_PX)
    book(renter, "2030-04-11T10:00")
    come_back_at("34:00", scheme, renter)
    pick_up_and_extend(renter)
    come_back_at("36:30", scheme, renter)
    hand_back(renter)
    book(renter, "2030-04-15T14:00")

    come_back_at("127:00", scheme, renter)
    operator = open_console(scheme)
    member = open_console(scheme, secret(scheme.key("household", household_id="Meier")), PHONE_PX)
    break_down(operator, member, renter)
    renter.close()
    repair(operator, member)

    come_back_at(f"{21 * 24 + 9}:00", scheme, operator, member)
    read_statements(operator, member)


def come_back_at(clock, scheme, *pages):
    scheme.clock.set(clock)
    for page in pages:
        page.evaluate("history.replaceState(null, '', location.pathname)")
        page.reload()


def book(page, start):
    form = open_tab(page, "Book")
    find_place(form, "From", "12 mill", "Mill Road")
    fill(form, {"Keep for": "2 h", "Earliest start": start})
    expect(form).to_contain_text("€13.01")
    press(form, "Book this rental")
    expect(toast(page)).to_contain_text("Booked: ")
    expect(item(page, "Confirmed")).to_contain_text("Mill Road")


def pick_up_and_extend(page):
    press(page, "Pick up")
    press(item(page, "Under way").filter(has_text="Vehicle M-CF 12"), "Extend")
    fill(dialog(page), {"Extra time": "30 min"})
    submit(page, "Extend the rental", "10:00 \N{EN DASH} 12:30, €16.01")


def hand_back(page):
    press(page, "Return")
    submit(page, "Return it now", "In all: €16.01")
    expect(item(page, "Returned")).to_be_visible()


def break_down(operator, member, renter):
    """It is 07:00 on Monday. The school runs of today and tomorrow, and a rental, need the van."""
    expect(day(member, "Today")).to_contain_text("School · Mia")
    expect(item(renter, "Confirmed")).to_be_visible()
    press(open_item(operator, "Vehicles", "M-CF 12"), "Report a breakdown")
    expect(dialog(operator)).to_contain_text(
        re.compile("1 rental and . trips? would be left without a vehicle.")
    )
    press(operator, "Take it out of service")
    expect(dialog(operator, "Done, at a cost")).to_contain_text("No vehicle")
    close(operator)

    panel = open_tab(operator, "Attention")
    for words in ("Trips at risk", "Meier: School · Mia", "Rentals at risk", "Ann"):
        expect(panel).to_contain_text(words)
    # Neither phone is touched: the news comes by the event stream.
    expect(day(member, "Today")).to_contain_text("No vehicle can come for this trip")
    expect(item(renter, "At risk")).to_contain_text("The vehicle is out of service")
    press(renter, "Cancel rental")
    submit(renter, "Cancel the rental", "No charge")


def repair(operator, member):
    press(open_tab(operator, "Vehicles"), "Put back in service")
    expect(day(member, "Today")).to_contain_text("M-CF 12")
    expect(open_tab(operator, "Attention")).to_contain_text("Nothing is wrong")


def amounts(panel):
    """Reads a statement's table: each row's income, cost and net."""
    expect(panel.get_by_text("Final")).to_be_visible()
    rows = [
        each.locator("td").all_inner_texts() for each in panel.locator(".amounts tbody tr").all()
    ]
    return {name: [Decimal(it.replace("€", "")) for it in cells] for name, *cells in rows}


def read_statements(operator, member):
    """It is 1 May. The van cost 19.99 a day from 05:00 on 10 April, and earned one rental."""
    money, account = open_tab(operator, "Money"), open_tab(member, "Account")
    for panel in (money, account):
        press(panel, "Last month")
    whole, shares = amounts(money), amounts(account)
    income, cost, net = total = shares.pop("Total")
    assert list(whole.values()) == [total, total]
    assert set(shares) == {"You", "Okafor"}
    assert [sum(column) for column in zip(*shares.values(), strict=True)] == total
    assert (income, net) == (Decimal("16.01"), income - cost)
    assert abs(cost - Decimal("19.99") * (21 * 24 - 5) / 24) < Decimal("0.01")

    with operator.expect_download() as saved:
        press(money, "Shares as CSV")
    rows = csv.DictReader(saved.value.path().read_text(encoding="utf-8-sig").splitlines())
    assert sum(int(each["net_minor"]) for each in rows) == net * 100
