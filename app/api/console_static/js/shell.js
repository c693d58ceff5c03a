// The frame that every role shares: the top bar, the tabs, and the stage beside them.

import { zoneName } from "./core/clock.js";
import { button, el, refill } from "./core/dom.js";
import { plainWords } from "./core/problems.js";
import { signOut } from "./core/session.js";
import { state } from "./core/state.js";

export const brand = () =>
  el("h1.brand", {}, el("img", { src: "console/icon.svg", alt: "" }), "cofleet");

/** `panels` maps each tab's name to its content. */
export function showShell({ who, controls, view, panels, stage }) {
  const bar = el(
    "header.top-bar",
    {},
    brand(),
    controls,
    el("span.zone", {}, `Times in ${zoneName()}`),
    view,
    el("span.who", {}, who),
    el("a", { href: "docs" }, "API"),
    button("Sign out", () => signOut()),
  );
  const main = el("main.workspace", {}, tabs(panels), el("div.stage", {}, stage));
  document.body.replaceChildren(...skipButtons(main), bar, outage(), main);
}

/** The side panel's lists come first in the tab order, and can be long. */
function skipButtons(main) {
  const targets = { map: main.querySelector(".map"), timeline: main.querySelector(".grid") };
  return Object.entries(targets)
    .filter(([, target]) => target)
    .map(([name, target]) =>
      button(`Skip to the ${name}`, () => target.focus(), { class: "skip" }),
    );
}

function outage() {
  const banner = el("div.outage", { role: "alert" });
  state.watch(["outage"], ({ outage: error }) => {
    refill(banner, error && `${plainWords(error)} What you see may be out of date.`);
  });
  return banner;
}

function tabs(panels) {
  const names = Object.keys(panels);
  const handles = names.map((name, index) =>
    button(name, () => state.set({ tab: name }), {
      role: "tab",
      id: `tab-${index}`,
      "aria-controls": `panel-${index}`,
    }),
  );
  const bodies = names.map((name, index) =>
    el(
      "section.panel",
      { role: "tabpanel", id: `panel-${index}`, "aria-labelledby": `tab-${index}`, tabindex: -1 },
      panels[name],
    ),
  );

  function onkeydown(event) {
    const at = names.indexOf(state.tab);
    const to = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    state.set({ tab: names.at(to % names.length) });
    handles.at(to % names.length).focus();
  }

  state.set({ tab: names[0] });
  state.watch(["tab"], ({ tab }) => {
    const hadFocus = bodies.some((body) => body.contains(document.activeElement));
    names.forEach((name, index) => {
      handles[index].setAttribute("aria-selected", name === tab);
      handles[index].tabIndex = name === tab ? 0 : -1;
      bodies[index].hidden = name !== tab;
    });
    if (hadFocus) bodies[names.indexOf(tab)].focus();
  });
  const list = el("div.tabs", { role: "tablist", "aria-label": "Tasks", onkeydown }, handles);
  return el("div.side", {}, list, bodies);
}
