"""A seeded walk that presses what it finds and types odd things, while others make changes."""

import re
from random import Random

from tests.console.checks import CONTROLS, NAME_OF, check_words
from tests.console.pages import coordinates
from tests.serving import eventually

# These end the walk, or need what a browser under test lacks.
_AVOIDED = re.compile("Sign out|^End |Where I am|Push notices|Copy")
_TEXTS = ["", " ", "..", "0", "-1", "a/b?c#d", "<b>x</b>", "Zoë 🚗", "'; --", "x" * 200, "home"]
_VALUES = {
    "number": ["", "0", "1", "2", "2", "9", "-1", "2.5", "1000", "99999999999999"],
    "date": ["", "2000-01-01", "2030-04-11", "2030-04-13", "2030-04-17", "2031-09-01"],
    "time": ["", "00:00", "07:45", "08:00", "12:00", "12:01", "23:59"],
    "datetime-local": [
        "",
        "2001-01-01T00:00",
        "2030-04-12T09:00",
        "2030-04-12T12:00",
        "2199-01-01T00:00",
    ],
    "email": ["", "nobody", "a@b", "odd@example.org"],
    "place": [*map(coordinates, (0, 2, 6, 6, 7, 900)), "0, 0", "", "nowhere"],
}
_LIST = f"""() => (window.controls = {CONTROLS}).map(it => ({{
    name: {NAME_OF}(it),
    kind: it.role === "combobox" ? "place" : it.type ?? "button",
    isWanting: it.validity?.valid === false,
    isFixed: it.readOnly,
    choices: it.options?.length,
}}))"""
# One step in the page, so that no redrawing comes between finding a control and using it.
_USE = """([at, value]) => {
    const control = controls[at];
    if (!control.isConnected) return;
    control.focus();
    if (value === null) return control.click();
    control[control.options ? "selectedIndex" : "value"] = value;
    for (const type of ["input", "change"]) control.dispatchEvent(new Event(type, {bubbles: true}));
}"""


class Walk:
    """Fails on a raw id or a developer's word. The page's fixture fails on a script's error."""

    def __init__(self, page, seed, hidden_ids, disturb):
        self._page, self._rng, self._hidden_ids, self._disturb = (
            page,
            Random(seed),
            hidden_ids,
            disturb,
        )
        self._asking, self.steps = set(), []
        page.on("request", lambda it: "/events/" in it.url or self._asking.add(it))
        for end in ("requestfinished", "requestfailed"):
            page.on(end, lambda it: self._asking.discard(it))

    def through_every_tab(self, steps_each):
        page = self._page
        for name in page.get_by_role("tab").all_inner_texts():
            for _ in range(steps_each):
                if not page.get_by_role("dialog").count():
                    page.get_by_role("tab", name=name, exact=True).dispatch_event("click")
                self._step()
                self._settle()
                try:
                    check_words(page, self._hidden_ids)
                except AssertionError as error:
                    error.add_note(f"The last steps, in {name}: {self.steps[-12:]}")
                    raise
            page.evaluate("document.querySelectorAll('dialog').forEach(it => it.close())")

    def _step(self):
        page, rng = self._page, self._rng
        chance = rng.random()
        if chance < 0.03:
            self.steps.append("reload")
            page.reload()
            self._asking.clear()
            page.get_by_role("tablist").wait_for()
        elif chance < 0.12:
            self.steps.append("somebody else")
            self._disturb(rng)
        elif controls := self._controls():
            # Forms are mostly filled in and sent, since that is where the errors are.
            wanting = [each for each in controls if each[1]["isWanting"]]
            pressed = [each for each in controls if each[1]["kind"] == "submit"]
            for at, control in wanting if chance < 0.7 else ():
                self._use(at, control)
            self._use(*rng.choice(pressed if pressed and chance < 0.55 else controls))

    def _controls(self):
        return [
            (at, each)
            for at, each in enumerate(self._page.evaluate(_LIST))
            if not (_AVOIDED.search(each["name"]) or each["isFixed"] or each["kind"] == "file")
        ]

    def _use(self, at, control):
        if control["kind"] in ("button", "submit", "checkbox"):
            value = None
        elif control["kind"] == "select-one":
            value = self._rng.randrange(max(control["choices"], 1))
        else:
            value = self._rng.choice(_VALUES.get(control["kind"], _TEXTS))
        self.steps.append((control["name"], value))
        self._page.evaluate(_USE, [at, value])

    def _settle(self):
        def is_still():
            is_quoting = self._page.evaluate("!!document.querySelector('.outcome[aria-busy]')")
            return not (is_quoting or self._asking)

        eventually(is_still)
