import { button, el } from "../core/dom.js";

/** Gives the map or the timeline the whole stage. */
export function stagePicker() {
  const buttons = ["Both", "Map", "Timeline"].map((name) => button(name, () => choose(name)));

  function choose(name) {
    document.body.dataset.stage = name.toLowerCase();
    for (const each of buttons) each.setAttribute("aria-pressed", each.textContent === name);
  }

  choose("Both");
  return el("div.stage-picker", { role: "group", "aria-label": "Show" }, buttons);
}
