// The frame that every role shares: the top bar, the tabs, and the stage beside them.

import { followAddress } from "./address.js";
import { done, toast } from "./core/dialog.js";
import { button, el, refill } from "./core/dom.js";
import { icon } from "./core/icons.js";
import { plainWords } from "./core/problems.js";
import { runsScheme, state } from "./core/state.js";

export const brand = () =>
  el("h1.brand", {}, el("img", { src: "console/icon.svg", alt: "" }), "cofleet");

/** `panels` maps each tab's name to its content. */
export function showShell({ who, controls = [], links = [], notice = [], panels, stage }) {
  const bar = el("header.top-bar", {}, brand(), controls, el("span.who", {}, who), links);
  const main = el("main.workspace", {}, tabs(panels), el("div.stage", {}, stage));
  bar.prepend(...skipButtons(main));
  document.body.className = runsScheme() ? "operator" : "member";
  refill(document.body, bar, outage(), notice, main, toast);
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
    button([icon(name), name], () => state.set({ tab: name }), {
      role: "tab",
      "aria-label": name,
      id: `tab-${index}`,
      "aria-controls": `panel-${index}`,
    }),
  );
  const bodies = names.map((name, index) =>
    el(
      "section.panel",
      { role: "tabpanel", id: `panel-${index}`, "aria-labelledby": `tab-${index}`, tabindex: 0 },
      panels[name],
    ),
  );

  function onkeydown(event) {
    const at = names.indexOf(state.tab);
    const steps = { ArrowLeft: at - 1, ArrowUp: at - 1, ArrowRight: at + 1, ArrowDown: at + 1 };
    const to = { ...steps, Home: 0, End: -1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    state.set({ tab: names.at(to % names.length) });
    handles.at(to % names.length).focus();
  }

  followAddress(names);
  state.watch(["tab"], ({ tab }) => {
    if (!names.includes(tab)) {
      // A treasurer sees the operator's pages, some of which lead to tasks that only they have.
      state.set({ tab: document.body.dataset.tab });
      done("Only an operator can do that.");
      return;
    }
    const hadFocus = bodies.some((body) => body.contains(document.activeElement));
    document.body.dataset.tab = tab;
    scrollTo(0, 0);
    names.forEach((name, index) => {
      handles[index].setAttribute("aria-selected", name === tab);
      handles[index].tabIndex = name === tab ? 0 : -1;
      bodies[index].hidden = name !== tab;
    });
    if (hadFocus) bodies[names.indexOf(tab)].focus({ preventScroll: true });
  });
  state.watch(["tabCounts"], ({ tabCounts }) => {
    for (const [at, name] of names.entries()) handles[at].dataset.count = tabCounts[name] ?? 0;
  });
  const list = el("div.tabs", { role: "tablist", "aria-label": "Tasks", onkeydown }, handles);
  return [list, el("div.side", {}, bodies)];
}
