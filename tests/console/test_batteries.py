"""Chargers, sessions and charge in the console."""

import re

from playwright.sync_api import expect

from tests.console.checks import check_view
from tests.console.pages import (
    bar,
    close,
    coordinates,
    dialog,
    fill,
    item,
    open_item,
    open_tab,
    press,
    row,
    submit,
)
from tests.service.batteries.electric import ELECTRIC


def test_an_operator_adds_a_charger_and_sees_what_its_failure_costs(open_scheme, open_console):
    scheme = open_scheme(**ELECTRIC).commuters(0)
    scheme.book(0, "22:00", "23:00", distance_km=40)
    page = open_console(scheme)
    expect(bar(row(page, "a-1"), "Charging · 17:10")).to_have_attribute(
        "title", re.compile("Charging.*100%")
    )

    open_tab(page, "Vehicles")
    expect(page.get_by_text("enough plugs at its base")).to_be_visible()
    press(page, "Add a charger")
    fill(dialog(page), {"Name": "yard", "Place": coordinates(0)})
    submit(page, "Save", "Charger yard is saved.")
    expect(item(page, "yard")).to_contain_text("1 plug of 11 kW")
    check_view(page)

    press(item(page, "yard"), "Out of order")
    expect(dialog(page)).to_contain_text("The vehicle does not have the charge for it")
    close(page)

    open_item(page, "Vehicles", "a-1")
    expect(page.get_by_text("100% of 50 kWh now")).to_be_visible()
    expect(page.get_by_text("The day's lowest is 20%")).to_be_visible()
