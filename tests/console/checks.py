"""What must hold of any screen."""

import re
from datetime import datetime
from urllib.parse import quote

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.console.pages import open_tab

DASH = "\N{EN DASH}"
NOT_FOR_PEOPLE = re.compile(
    r"[0-9a-f]{16}|household:|@\d{4}-|\d{4}-\d\d-\d\dT|\b[a-z]+_[a-z_]+\b|\{\w+\}|\b\d{3,} s\b"
    r"|\b(undefined|null|NaN|Infinity|object Object|Invalid Date|endpoint|Idempotency|COFLEET_\w+"
    r"|HTTP|JSON|FREQ|minor|pattern|NAME|Input should)\b"
)
# What is shown for the sake of files and apps, such as the names of columns, is marked.
_WORDS = """() => [...document.querySelectorAll(".for-apps")]
    .reduce((text, it) => text.replace(it.innerText, ""), document.body.innerText)"""
_CUT_OFF = """() => [...document.querySelectorAll(
        "html, dialog, .panel, .member .tabs, :is(dialog, .panel, .prompt) :is(button, .badge)")]
    .filter(it => it.scrollWidth > it.clientWidth + 1 && it.checkVisibility())
    .filter(it => !it.closest(".map"))
    .map(it => it.outerHTML.slice(0, 200))"""
CONTROLS = """[...(
        [...document.querySelectorAll("dialog")].at(-1)
        ?? document.querySelector("[role=tabpanel]:not([hidden]), .sign-in") ?? document.body
    ).querySelectorAll("button, input, select, textarea, summary")]
    .filter(it => it.checkVisibility() && !it.disabled)"""
NAME_OF = "(it => it.labels?.[0]?.innerText ?? it.ariaLabel ?? it.dataset.key ?? it.innerText)"


def check_words(page, hidden_ids=()):
    """Fails on a raw id or a developer's word. Those of `hidden_ids` have names to show instead."""
    text = page.evaluate(_WORDS)
    found = [*NOT_FOR_PEOPLE.finditer(text)]
    found += [it for each in hidden_ids for it in re.finditer(rf"\b{re.escape(each)}\b", text)]
    assert [text[max(it.start() - 80, 0) : it.end() + 80] for it in found] == []


def check_view(page):
    """Fails if axe-core finds any fault in what is shown, or if something is cut off."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(Axe().axe_script)
    found = page.evaluate("""async () => (await axe.run({resultTypes: ["violations"]})).violations
        .flatMap(it => it.nodes.map(node => [it.id, node.html, node.failureSummary]))""")
    assert found == []
    assert page.evaluate(_CUT_OFF) == []
    # A phone widens its viewport around what is too wide.
    assert page.evaluate("innerWidth") == page.viewport_size["width"]


def check_keyboard(page):
    """Fails unless Tab reaches every control of the open dialog or tab, and shows where it is."""
    count = page.evaluate(f"""() => {{
        const controls = {CONTROLS};
        window.unreached = new Set(controls.map({NAME_OF}));
        window.reach ??= ({{target}}) =>
            getComputedStyle(target).outlineStyle !== "none" && unreached.delete({NAME_OF}(target));
        addEventListener("keyup", reach);
        (controls[0]?.closest("[role=tabpanel]") ?? controls[0])?.focus();
        return controls.length;
    }}""")
    # A field for a time has a stop for each of its parts.
    for _ in range(8 * count):
        page.keyboard.press("Tab")
        if not page.evaluate("unreached.size"):
            return
    assert page.evaluate("[...unreached]") == []


def clock_of(time):
    return f"{datetime.fromisoformat(time):%H:%M}"


def check_today(page, service, household_id):
    """Fails unless a member's Today comes to show the rides that the API has, and returns them."""
    rides = service.get(f"/households/{quote(household_id)}/itinerary")["trips"]
    now = service.now()
    # Those that are near may begin or end while the page is read.
    ahead = [
        it for it in rides if (datetime.fromisoformat(it["pickup"]).date() - now.date()).days > 1
    ]
    days = open_tab(page, "Today").locator("section")
    near = page.get_by_role("heading", name=re.compile("^(Today|Tomorrow)$"))
    cards = days.filter(has_not=near).locator("li:not(:has-text('Cancel rental'))")

    def words(ride):
        vehicle = "No vehicle can come" if ride["at_risk"] else f"Vehicle {ride['vehicle_label']}"
        return re.compile(
            f"^{clock_of(ride['pickup'])} {DASH} {clock_of(ride['dropoff'])}.*{vehicle}"
        )

    expect(cards).to_have_text([words(each) for each in ahead])
    check_words(page, {each["vehicle_id"] for each in rides})
    return {(each["pickup"][:10], each["purpose"].title()): each for each in rides}
