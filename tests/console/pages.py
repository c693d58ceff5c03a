"""What a user does and sees in the console, by the names that it shows."""

from playwright.sync_api import expect

from tests.scheme import km

PHONE_PX = 390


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


def ask(page, values):
    """Fills in a member's form for a vehicle, and returns it."""
    panel = open_tab(page, "Book")
    fill(panel, values)
    return panel


def later(date, ready, arrive=None):
    """The form's fields for a journey that is not now."""
    times = {"When": "Later", "Day": str(date), "Ready from": ready}
    return times | ({"Arrive by": arrive} if arrive else {})


def accept(page, button, message):
    """Presses a button outside any dialog, and waits until the page says that it worked."""
    press(page.get_by_role("tabpanel"), button)
    expect(toast(page)).to_contain_text(message)


def choose_file(panel, label, text):
    file = {"name": f"{label.lower()}.csv", "mimeType": "text/csv", "buffer": text.encode()}
    panel.get_by_label(label, exact=True).set_input_files(file)


def fill(scope, values):
    """Fills in fields by their labels. A select is given the text of an option."""
    for label, value in values.items():
        control = scope.get_by_label(label, exact=True)
        if control.evaluate("it => it.tagName") == "SELECT":
            control.select_option(label=value)
        else:
            control.fill(value)


def find_place(scope, label, typed, name):
    scope.get_by_role("combobox", name=label, exact=True).fill(typed)
    scope.get_by_role("option", name=name).first.click()


def dialog(page, title=None):
    return page.get_by_role("dialog", name=title).last


def submit(page, button, message):
    """Presses a dialog's button, and waits until the page says that it worked."""
    press(dialog(page), button)
    expect(toast(page)).to_contain_text(message)


def close(page):
    press(dialog(page), "Close")


def toast(page):
    return page.get_by_role("status", name="Latest message")


def item(scope, words):
    return scope.get_by_role("listitem").filter(has_text=words)


def day(page, name):
    """One day's section of a member's Today."""
    heading = page.get_by_role("heading", name=name, exact=True)
    return page.get_by_role("tabpanel").locator("section").filter(has=heading)


def open_item(page, tab, name):
    """Opens the page of a cluster, a household or a vehicle."""
    panel = open_tab(page, tab)
    panel.get_by_role("listitem").filter(has=page.get_by_text(name, exact=True)).click()
    return panel


def run_plan(page, scheme, button):
    """Presses the button, and plays the worker once the page shows that it is waiting."""
    with page.expect_response("**/v1/admin/plans"):
        press(page, button)
    expect(page.get_by_role("progressbar")).to_be_visible()
    scheme.work()
