"""What holds on every screen: it has an address, and works at 320 px in dark mode."""

import pytest
from playwright.sync_api import expect

from tests.console.pages import check_view, loaded, open_item, open_tab, secret


def test_back_and_reload_keep_to_the_screen(scheme, open_console):
    page = loaded(open_console(scheme.commuters(0)))
    open_item(page, "Households", "ha")
    open_tab(page, "Money")
    page.go_back()
    page.reload()
    expect(page.get_by_role("heading", name="Household ha")).to_be_visible()
    page.go_back()
    expect(page.get_by_role("button", name="Add a household")).to_be_visible()


@pytest.mark.parametrize("role", ["admin", "household"])
def test_every_tab_fits_a_narrow_screen_in_dark_mode(scheme, open_console, role):
    named = {"household_id": "ha"} if role == "household" else {}
    session = scheme.commuters(0).person("p@example.org", role, **named)
    page = open_console(scheme, secret(session), width=320)
    page.emulate_media(color_scheme="dark")
    for tab in page.get_by_role("tab").all():
        check_view(page)
        tab.click()
    check_view(page)
