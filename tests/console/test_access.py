import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from tests.console.pages import fill_request, loaded, open_item, open_tab, press, secret
from tests.scheme import TOKEN, answer


def test_the_page_and_its_files_are_served_under_a_strict_policy(scheme):
    page = scheme.http.get("/")
    policy = page.headers["content-security-policy"]
    assert "default-src 'none'" in policy
    sources = {source for rule in policy.split(";") for source in rule.split()[1:]}
    assert sources == {"'none'", "'self'"}
    for path in re.findall(r'"(console/[^"]+)"', page.text):
        file = scheme.http.get(f"/{path}")
        kept = "max-age=31536000, immutable" if path.endswith("main.js") else "no-cache"
        assert (file.status_code, file.headers["cache-control"]) == (200, kept), path
    assert scheme.http.get("/console/js-other/main.js").headers["cache-control"] == "no-cache"


class BlankTiles(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "image/svg+xml")
        self.end_headers()
        self.wfile.write(b'<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>')


@pytest.fixture
def tiles_url():
    with ThreadingHTTPServer(("127.0.0.1", 0), BlankTiles) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.svg"
        server.shutdown()


def test_tiles_come_from_the_server_that_the_operator_names(tiles_url, open_scheme, open_console):
    credit = '© "The <b>mappers</b>" $x'
    page = open_console(open_scheme(map_tiles_url=tiles_url, map_tiles_credit=credit))
    expect(page.locator(".leaflet-tile-loaded").first).to_have_js_property("naturalWidth", 256)
    expect(page.get_by_text(credit)).to_be_visible()


def test_a_link_signs_in_and_leaves_no_key_behind(scheme, open_console):
    page = loaded(open_console(scheme.commuters(0)))
    assert "#" not in page.url
    page.reload()
    loaded(page)

    press(page, "Sign out")
    expect(page.get_by_label("Key")).to_be_focused()
    assert TOKEN not in page.evaluate("JSON.stringify([sessionStorage, localStorage])")

    page.keyboard.type("wrong ключ\n")
    expect(page.get_by_role("alert")).to_have_text("That key is unknown, or has been revoked.")
    page.keyboard.type(f"{TOKEN}\n")
    loaded(page)


def test_back_and_reload_keep_to_the_screen(scheme, open_console):
    page = loaded(open_console(scheme.commuters(0)))
    page.get_by_label("Next day").click()
    open_item(page, "Households", "ha")
    open_tab(page, "Money")
    page.go_back()
    page.reload()
    expect(page.get_by_role("heading", name="Household ha")).to_be_visible()
    expect(page.get_by_label("Day", exact=True)).to_have_value("2030-04-11")
    page.go_back()
    expect(page.get_by_role("button", name="Add a household")).to_be_visible()


def test_a_renter_books_and_sees_only_their_own_until_their_key_is_revoked(scheme, open_console):
    scheme.commuters(0).book(6, "14:00", "15:00")
    page = open_console(scheme, secret(scheme.key("renter", renter_id="ann")))
    expect(page.get_by_role("tab")).to_have_text(["Book", "Rentals", "Account"])
    expect(page.get_by_text("Middle of the service area")).to_be_in_viewport()
    fill_request(page, 6, 7, "10:00", "11:00")
    press(page, "Book this rental")
    rentals = page.get_by_role("tabpanel", name="Rentals").get_by_role("listitem")
    expect(rentals).to_have_text([re.compile("Wed 10 Apr, 10:00 . 10:01.*Confirmed")])

    press(rentals, "Cancel rental")
    press(page, "Cancel the rental")
    expect(rentals).to_contain_text("Cancelled")

    [key] = answer(scheme.http.get("/v1/admin/keys"))["keys"]
    answer(scheme.http.delete(f"/v1/admin/keys/{key['id']}"), 204)
    # The page finds out by itself, at a moment of its own, so nothing more may be pressed.
    expect(page.get_by_text("Your key no longer works. Sign in again.")).to_be_visible()


def test_an_outage_is_told_and_what_was_missed_is_caught_up(scheme, open_console):
    page = loaded(open_console(scheme.commuters(0)))
    page.context.set_offline(True)
    try:
        expect(page.get_by_role("alert")).to_contain_text("The service cannot be reached.")
        scheme.book(6, "10:00", "11:00")
    finally:
        page.context.set_offline(False)
    expect(page.get_by_role("gridcell", name="Rental")).to_be_visible()
    expect(page.locator(".outage")).to_be_empty()
