import { instantOf, iso, wallTime } from "./clock.js";
import { el } from "./dom.js";
import { duration } from "./words.js";

let fieldCount = 0;

export function field(label, control, help) {
  control.id = `field-${++fieldCount}`;
  const helpText = help && el("small", { id: `${control.id}-help` }, help);
  if (helpText) control.setAttribute("aria-describedby", helpText.id);
  return el("div.field", {}, el("label", { for: control.id }, label), control, helpText);
}

/** Says which of the API's fields a control fills, so that an error can use its label. */
export function named(fieldNames, control) {
  control.dataset.field = fieldNames;
  return control;
}

/**
 * The members of `after` that differ from `before`. Sending only these undoes nobody's change.
 * @template {object} Fields
 * @param {Fields} before
 * @param {Fields} after
 * @returns {Partial<Fields>}
 */
export const edited = (before, after) =>
  /** @type {Partial<Fields>} */ (
    Object.fromEntries(Object.entries(after).filter(([name, it]) => !isSame(it, before[name])))
  );

const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

/** A field that is hidden is also disabled, so that it need not be filled in. */
export function showIf(isShown, ...controls) {
  for (const each of controls) each.closest(".field, .tick").hidden = each.disabled = !isShown;
}

export const textInput = (value, attributes) =>
  el("input", { value, maxlength: 200, autocomplete: "off", ...attributes });
export const emailInput = (value = "") =>
  named("email", el("input", { type: "email", value, required: true, autocomplete: "email" }));
export const numberInput = (value, attributes) =>
  el("input", { type: "number", value, min: 1, required: true, ...attributes });
export const optionalNumber = (value) =>
  el("input", { type: "number", value: value ?? "", min: 0, step: "any" });
export const numberIn = (input) => (input.value === "" ? null : input.valueAsNumber);
export const dateInput = (value) =>
  el("input", { type: "date", value, required: true, min: "2000-01-01", max: "2199-12-31" });
export const momentInput = (instant) =>
  el("input", {
    type: "datetime-local",
    value: wallTime(instant),
    required: true,
    min: "2000-01-01T00:00",
    max: "2199-12-31T23:59",
  });
export const momentIn = (input) => iso(instantOf(input.value));
export const textIn = (input) => input.value.trim() || null;

/** "Wheelchair, child seat" gives wheelchair and child_seat. */
export const wordsIn = (input) =>
  input.value
    .split(/[,;]/)
    .map((each) => each.trim().toLowerCase().replace(/\s+/g, "_"))
    .filter(Boolean);

/** Chooses a length of time. Its value is seconds, and `chosen` need not be among the minutes. */
export function durationSelect(minutes, chosen, zeroLabel) {
  const seconds = [...new Set([...minutes.map((each) => each * 60), chosen])];
  const control = select(
    Object.fromEntries(seconds.map((it) => [it, it ? duration(it) : zeroLabel])),
  );
  control.value = chosen;
  return control;
}

export const checkbox = (checked) => el("input", { type: "checkbox", checked });
export const tickField = (label, control) => el("label.tick", {}, control, label);
export const fieldRow = (...fields) => el("div.field-row", {}, fields);
export const option = ([value, label]) => el("option", { value }, label);
export const select = (labels, attributes) =>
  el("select", attributes, Object.entries(labels).map(option));

export const searchBox = (label, oninput) =>
  el("input", { type: "search", "aria-label": label, placeholder: label, oninput });

export function matches(box, texts) {
  const wanted = box.value.trim().toLowerCase();
  return texts.some((text) => text?.toLowerCase().includes(wanted));
}

export const disclosure = (summary, ...content) =>
  el("details", {}, el("summary", {}, summary), el("div.stack", {}, content));

/** One that stays open when the list that holds it is drawn again. */
export function keyedDisclosure(key, ...parts) {
  const element = disclosure(...parts);
  element.dataset.key = key;
  return element;
}

/**
 * Ignores calls while one is under way. Disabling the button instead would drop its focus.
 * @template {unknown[]} Given
 * @param {(...given: Given) => unknown} action
 * @returns {(...given: Given) => Promise<void>}
 */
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
