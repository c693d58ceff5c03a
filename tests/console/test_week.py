"""A new scheme's first week, lived through the console alone.

The test plays only the clock and the worker. Wednesday is 10 April 2030, and hours past 24 are on
the days after.
"""

import csv
import re
from decimal import Decimal

from playwright.sync_api import expect

from tests.console.pages import (
    PHONE_PX,
    check_view,
    close,
    dialog,
    fill,
    find_place,
    handed_key,
    item,
    open_item,
    open_tab,
    press,
    run_plan,
    submit,
    toast,
)
from tests.streets.extracts import write_extract


def test_a_week_of_an_operator_a_household_and_a_renter(open_scheme, open_console, tmp_path):
    scheme = open_scheme(timezone="UTC", streets_file=write_extract(tmp_path / "town.osm"))
    scheme.http = None
    operator = open_console(scheme)
    start_cluster(operator)
    add_vehicle(operator, scheme)
    add_neighbour(operator)
    set_prices(operator)
    member, renter = (open_console(scheme, key, PHONE_PX) for key in give_keys(operator))

    add_school_run(member)
    skip_friday(member)
    come_back_at("12:00", scheme, member)
    ride_now(member)

    book(renter, "2030-04-11T10:00")
    come_back_at("34:00", scheme, renter)
    pick_up_and_extend(renter)
    come_back_at("36:30", scheme, renter)
    hand_back(renter)
    book(renter, "2030-04-15T14:00")

    come_back_at("127:00", scheme, operator, member, renter)
    break_down(operator, member, renter)
    repair(operator, member)

    come_back_at(f"{21 * 24 + 9}:00", scheme, operator, member)
    read_statements(operator, member)


def come_back_at(clock, scheme, *pages):
    scheme.clock.set(clock)
    for page in pages:
        page.evaluate("history.replaceState(null, '', location.pathname)")
        page.reload()


def add_household(page, name, street):
    press(page, "Add a household")
    fill(dialog(page), {"Name": name})
    find_place(dialog(page), "Home", street.lower(), street)
    submit(page, "Save", f"Household {name} is saved.")
    press(page, "Choose a cluster")


def start_cluster(page):
    press(page, "Add one household")
    add_household(page, "Okafor", "Linden Lane")
    press(page, "Start a new cluster")
    fill(dialog(page), {"Name": "Linden"})
    submit(page, "Start it", "Cluster Linden is started.")
    press(page, "\N{SINGLE LEFT-POINTING ANGLE QUOTATION MARK} All households")
    expect(open_tab(page, "Attention")).to_contain_text("1 cluster to plan.")


def add_neighbour(page):
    open_tab(page, "Households")
    add_household(page, "Meier", "Linden Lane")
    expect(item(dialog(page), "Cluster Linden")).to_contain_text("Its vehicles are enough.")
    submit(page, "Put it here", "Household Meier is in cluster Linden.")
    press(page, "Change details")
    fill(dialog(page), {"People": "3"})
    submit(page, "Save", "Household Meier is saved.")
    expect(page.get_by_role("tabpanel")).to_contain_text("Cluster Linden · 3 members")


def plan(page, scheme):
    run_plan(page, scheme, "Preview a plan")
    run_plan(page, scheme, "Apply this plan")
    expect(page.get_by_role("heading", name="The plan is live", exact=True)).to_be_visible()


def add_vehicle(page, scheme):
    press(open_tab(page, "Vehicles"), "Add a vehicle")
    fill(dialog(page), {"Name": "van", "Label or plate": "M-CF 12", "Features": "Child seat"})
    check_view(page)
    submit(page, "Save", "Vehicle van is saved.")
    expect(item(page.get_by_role("tabpanel"), "van")).to_contain_text("4 seats · child seat")
    open_tab(page, "Attention")
    plan(page, scheme)


def set_prices(page):
    press(open_tab(page, "Attention"), "Set prices")
    press(page.get_by_role("tabpanel", name="Money"), "Set prices")
    prices = {"Each rental": "1.01", "Each hour": "6", "A vehicle for a day": "19.99"}
    fill(dialog(page), {"Currency": "eur", **prices})
    submit(page, "Save the prices", "The prices are set.")
    expect(page.get_by_role("tabpanel")).to_contain_text("€1.01 a rental + €6.00 an hour.")
    expect(open_tab(page, "Attention")).to_contain_text("Nothing is wrong")


def give_keys(page):
    press(open_tab(page, "Households"), "Give a key")
    household = handed_key(page)
    press(open_tab(page, "Keys"), "Give a key")
    fill(dialog(page), {"For": "Renter", "Name": "Ann"})
    press(page, "Make the key")
    return household, handed_key(page)


def add_school_run(page):
    press(page, "Add a trip")
    form = dialog(page)
    expect(form.get_by_label("From", exact=True)).to_have_value("Home")
    find_place(form, "To", "ecole", "École du Parc")
    times = {"Ready from": "07:40", "Arrive by": "08:10", "Repeat": "Every weekday"}
    fill(form, {"What for": "School", "Who": "Mia", **times})
    check_view(page)
    submit(page, "Add the trip", "The trip is added and planned.")
    ride = day(page, "Tomorrow").get_by_role("listitem")
    expect(ride).to_contain_text(re.compile("07:4.*Home → École du Parc.*School · Mia.*M-CF 12"))
    expect(day(page, "Sat 13 Apr")).to_have_count(0)
    check_view(page)


def day(page, name):
    heading = page.get_by_role("heading", name=name, exact=True)
    return page.get_by_role("tabpanel").locator("section").filter(has=heading)


def skip_friday(page):
    press(day(page, "Fri 12 Apr"), "Skip this day")
    expect(day(page, "Fri 12 Apr")).to_have_count(0)
    expect(day(page, "Mon 15 Apr")).to_contain_text("School · Mia")
    expect(open_tab(page, "Trips")).to_contain_text("Skipped on Fri 12 Apr")
    check_view(page)


def ride_now(page):
    press(page, "Ride now")
    find_place(dialog(page), "To", "station", "Central Station")
    submit(page, "Send a vehicle", "picks you up at 12:0")
    expect(day(page, "Today")).to_contain_text("Home → Central Station")


def book(page, start):
    form = open_tab(page, "Book")
    find_place(form, "From", "12 mill", "Mill Road")
    fill(form, {"Keep for": "2 h", "Earliest start": start})
    expect(form).to_contain_text("€13.01")
    check_view(page)
    press(form, "Book this rental")
    expect(toast(page)).to_contain_text("Booked: ")
    expect(item(page, "Confirmed")).to_contain_text("Mill Road")


def pick_up_and_extend(page):
    press(page, "Pick up")
    press(item(page, "Under way").filter(has_text="Vehicle M-CF 12"), "Extend")
    fill(dialog(page), {"Extra time": "30 min"})
    submit(page, "Extend the rental", "10:00 \N{EN DASH} 12:30, €16.01")
    check_view(page)


def hand_back(page):
    press(page, "Return")
    submit(page, "Return it now", "In all: €16.01")
    expect(item(page, "Returned")).to_be_visible()


def break_down(operator, member, renter):
    """It is 07:00 on Monday. The school runs of today and tomorrow, and a rental, need the van."""
    expect(day(member, "Today")).to_contain_text("School · Mia")
    expect(item(renter, "Confirmed")).to_be_visible()
    press(open_item(operator, "Vehicles", "van"), "Report a breakdown")
    expect(dialog(operator)).to_contain_text(
        re.compile("1 rental and . trips? would be left without a vehicle.")
    )
    check_view(operator)
    press(operator, "Take it out of service")
    expect(dialog(operator, "Done, at a cost")).to_contain_text("No vehicle")
    close(operator)

    panel = open_tab(operator, "Attention")
    for words in ("Trips at risk", "Meier: School · Mia", "Rentals at risk", "Ann"):
        expect(panel).to_contain_text(words)
    check_view(operator)
    # Neither phone is touched: the news comes by the event stream.
    expect(day(member, "Today")).to_contain_text("No vehicle can come for this trip")
    expect(item(renter, "At risk")).to_contain_text("The vehicle is out of service")
    check_view(member)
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
    for page in (operator, member):
        check_view(page)

    with operator.expect_download() as saved:
        press(money, "Shares as CSV")
    rows = csv.DictReader(saved.value.path().read_text(encoding="utf-8-sig").splitlines())
    assert sum(int(each["net_minor"]) for each in rows) == net * 100
