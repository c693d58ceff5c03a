// Building the page. Strings only ever become text nodes, so nothing that users wrote is markup.

import { number } from "./words.js";

const ITEMS_AT_ONCE = 50;

/** el("p.note", {id: "a", onclick}, "text", child). Null and false are left out. */
export function el(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value === null || value === undefined || value === false) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else element.setAttribute(name, value === true ? "" : value);
  }
  if (classes.length) element.classList.add(...classes);
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(Infinity).filter((each) => each || each === 0);

/** Replaces the content. Focus stays on the control with the same `data-key`, or close by. */
export function refill(container, ...children) {
  const focused = container.contains(document.activeElement) && document.activeElement;
  container.replaceChildren(...present(children));
  if (!focused || focused === document.activeElement) return;
  const keyed = [...container.querySelectorAll("[data-key]")];
  const successor = keyed.find((each) => each.dataset.key === focused.dataset.key);
  if (!successor) container.tabIndex = -1;
  (successor ?? container).focus({ preventScroll: true });
}

export const button = (label, onclick, attributes) =>
  el("button", { type: "button", onclick, "data-key": String(label), ...attributes }, label);

export const badge = (text, tone) => el("span.badge", { class: tone }, text);
export const hint = (...content) => el("p.hint", {}, content);
export const actions = (...buttons) => el("div.actions", {}, buttons);
export const note = (tone, ...content) => el("div.note", { class: tone }, content);

/** Where the result of an action appears, and is read out. */
export const outcomeArea = () => el("div.outcome", { "aria-live": "polite" });

export function showOutcome(area, ...content) {
  refill(area, content);
  area.scrollIntoView({ block: "nearest" });
}

export const table = (headings, rows) =>
  el(
    "table",
    {},
    el(
      "thead",
      {},
      el(
        "tr",
        {},
        headings.map((text) => el("th", { scope: "col" }, text)),
      ),
    ),
    el(
      "tbody",
      {},
      rows.map((cells) =>
        el(
          "tr",
          {},
          cells.map((cell) => el("td", {}, cell)),
        ),
      ),
    ),
  );

/** A list that draws its first items, and more when asked. `show(items)` fills it. */
export function longList(draw, wrap = (items) => el("ul.list", {}, items)) {
  const element = el("div");
  let limit = ITEMS_AT_ONCE;

  function show(items, whenEmpty) {
    const left = items.length - limit;
    const extend = () => {
      limit += 4 * ITEMS_AT_ONCE;
      show(items);
    };
    const more = { class: "more", "data-key": "more" };
    refill(
      element,
      items.length ? wrap(items.slice(0, limit).map(draw)) : hint(whenEmpty),
      left > 0 && button(`Show more (${number(left)} left)`, extend, more),
    );
    return element;
  }

  return { element, show };
}

export const longTable = (headings, items, cellsOf) =>
  longList(cellsOf, (rows) => table(headings, rows)).show(items);
