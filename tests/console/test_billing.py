"""A treasurer's month end in the console, and what a renter and the board then see."""

from playwright.sync_api import expect

from tests.console.checks import check_view
from tests.console.pages import (
    choose_file,
    dialog,
    fill,
    open_tab,
    press,
    secret,
    submit,
)
from tests.scheme import answer
from tests.service.money.tariff import priced


def test_a_month_is_costed_closed_paid_and_reported(scheme, open_console):
    renter = priced(scheme, 0).person("ada@example.org", "renter", "Ada", renter_id="r1")
    scheme.book(6, "10:00", "11:00", headers=renter)
    answer(scheme.try_to_book(6, "10:00", "10:30"), 409)
    scheme.clock.set("504:00")
    page = open_console(scheme, secret(scheme.key("treasurer")), width=320)
    panel = open_tab(page, "Money")
    press(panel, "Vehicles' daily costs")
    fill(dialog(page), {"a-1": "26"})
    submit(page, "Save the costs", "The daily costs hold from now on.")
    press(panel, "Add an expense")
    fill(dialog(page), {"For": "Vehicle a-1", "What it was": "Tyres", "Amount (EUR)": "84.50"})
    submit(page, "Add it", "€84.50 is recorded.")
    press(panel, "Load expenses")
    choose_file(dialog(page), "File", "cluster,amount\na,15.50\n")
    submit(page, "Record the expenses", "1 new expense recorded.")
    expect(panel.get_by_role("row", name="Total").first).to_contain_text("€126.00")

    press(panel, "Close a period")
    press(dialog(page), "Show the invoices")
    expect(dialog(page)).to_contain_text("Issue 2 invoices?")
    submit(page, "Issue them", "2 invoices issued.")
    invoice = answer(scheme.http.get("/v1/invoices", headers=renter))["invoices"][0]
    press(panel, "Load a bank's file")
    choose_file(dialog(page), "File", f"Entrata;Motif\n4,00;{invoice['reference']}\n")
    press(dialog(page), "Record the payments")
    expect(dialog(page)).to_contain_text("Nothing was recorded.")
    fill(dialog(page), {"Amount": "Entrata", "Reference": "Motif"})
    submit(page, "Record the payments", "1 new payment recorded.")
    owed = panel.get_by_role("row", name="Ada €3.00 to pay")
    press(owed, "Record a payment")
    submit(page, "Record it", "The payment is recorded.")
    expect(owed).to_have_count(0)
    with page.expect_download() as saved:
        press(panel.get_by_role("row", name="Invoice 2"), "Page to print")
    assert "Please pay by 2030-05-15" in saved.value.path().read_text()

    panel = open_tab(page, "Report")
    press(panel, "Last month")
    expect(panel.get_by_role("img", name="10:00: 1")).to_be_visible()
    expect(panel).to_contain_text("rented 1 h")
    check_view(page)
