import { el } from "./dom.js";

let fieldCount = 0;

export function field(label, control, help) {
  control.id = `field-${++fieldCount}`;
  const helpText = help && el("small", { id: `${control.id}-help` }, help);
  if (helpText) control.setAttribute("aria-describedby", helpText.id);
  return el("div.field", {}, el("label", { for: control.id }, label), control, helpText);
}

export const checkbox = () => el("input", { type: "checkbox" });
export const tickField = (label, control) => el("label.tick", {}, control, label);
export const fieldRow = (...fields) => el("div.field-row", {}, fields);
export const option = ([value, label]) => el("option", { value }, label);
export const select = (labels, attributes) =>
  el("select", attributes, Object.entries(labels).map(option));

export const searchBox = (label, oninput) =>
  el("input", { type: "search", "aria-label": label, placeholder: label, oninput });

export function matches(box, texts) {
  const wanted = box.value.trim().toLowerCase();
  return texts.some((text) => text.toLowerCase().includes(wanted));
}

export const disclosure = (summary, ...content) =>
  el("details", {}, el("summary", {}, summary), el("div.stack", {}, content));

/** Ignores calls while one is under way. Disabling the button instead would drop its focus. */
export function oneAtATime(action) {
  let isBusy = false;
  return async (...given) => {
    if (isBusy) return;
    isBusy = true;
    try {
      await action(...given);
    } finally {
      isBusy = false;
    }
  };
}

export function form(submit, ...content) {
  const run = oneAtATime(submit);
  const onsubmit = (event) => {
    event.preventDefault();
    run();
  };
  return el("form.stack", { onsubmit }, content);
}
