"""What a user does and sees in the console, by the names that it shows."""

from axe_playwright_python.sync_playwright import Axe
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


def open_item(page, tab, name):
    """Opens the page of a cluster, a household or a vehicle."""
    panel = open_tab(page, tab)
    panel.get_by_role("listitem").filter(has=page.get_by_text(name, exact=True)).click()
    return panel


def handed_key(page):
    """Reads the key from the link that the console has just handed over."""
    expect(page.get_by_role("img", name="QR code of the link")).to_be_visible()
    link = dialog(page).get_by_label("Link", exact=True).input_value()
    close(page)
    assert link.startswith(f"{page.url.partition('#')[0]}#key=")
    return link.partition("#key=")[2]


def check_view(page):
    """Fails if axe-core finds a serious fault in what is shown, or if it spills sideways."""
    found = Axe().run(page).response["violations"]
    assert [
        (each["id"], node["html"], node["failureSummary"])
        for each in found
        if each["impact"] in ("serious", "critical")
        for node in each["nodes"]
    ] == []
    spilling = """all => all
        .filter(it => it.scrollWidth > it.clientWidth)
        .map(it => it.outerHTML.slice(0, 200))"""
    assert page.locator("html, dialog, [role=tabpanel]").evaluate_all(spilling) == []
    # A phone widens its viewport around what is too wide.
    assert page.evaluate("innerWidth") == page.viewport_size["width"]


def run_plan(page, scheme, button):
    """Presses the button, and plays the worker once the page shows that it is waiting."""
    with page.expect_response("**/v1/admin/plans"):
        press(page, button)
    expect(page.get_by_role("progressbar")).to_be_visible()
    scheme.work()
