"""What a user does and sees in the console, by the names that it shows."""

from playwright.sync_api import expect

from tests.scheme import km


def secret(headers):
    return headers["Authorization"].removeprefix("Bearer ")


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def open_tab(page, name):
    page.get_by_role("tab", name=name, exact=True).click()
    return page.get_by_role("tabpanel")


def row(page, vehicle_id):
    name = page.get_by_role("rowheader").get_by_text(vehicle_id, exact=True)
    return page.get_by_role("row").filter(has=name)


def bar(scope, words):
    return scope.get_by_role("gridcell", name=words)


def total(page, name):
    return page.locator(".totals div").filter(has_text=name).locator("dd")


def loaded(page):
    expect(page.get_by_role("rowheader").first).to_be_visible()
    return page


def coordinates(north):
    return "{lat:.7f}, {lon:.7f}".format(**km(north))


def fill_request(panel, origin, destination, start, end):
    panel.get_by_label("From", exact=True).fill(coordinates(origin))
    panel.get_by_label("To", exact=True).fill(coordinates(destination))
    panel.get_by_label("Earliest start").fill(f"2030-04-10T{start}")
    panel.get_by_label("Latest end").fill(f"2030-04-10T{end}")


def choose_file(panel, label, text):
    file = {"name": f"{label.lower()}.csv", "mimeType": "text/csv", "buffer": text.encode()}
    panel.get_by_label(label, exact=True).set_input_files(file)


def run_plan(page, scheme, button):
    """Presses the button, and plays the worker once the page shows that it is waiting."""
    with page.expect_response("**/v1/admin/plans"):
        press(page, button)
    expect(page.get_by_role("progressbar")).to_be_visible()
    scheme.work()
