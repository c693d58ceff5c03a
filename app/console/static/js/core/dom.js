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

/** Replaces the content. What had focus or was open stays so, known again by its `data-key`. */
export function refill(container, ...children) {
  const active = /** @type {HTMLElement} */ (document.activeElement);
  const focused = container.contains(active) && active;
  const open = [...container.querySelectorAll("details[open]")].map((each) => each.dataset.key);
  container.replaceChildren(...present(children));
  for (const each of container.querySelectorAll("details[data-key]")) {
    each.open = open.includes(each.dataset.key);
  }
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

export const facts = (...parts) =>
  hint(present(parts).flatMap((each, index) => (index ? [" · ", each] : [each])));
export const itemHead = (...content) => el("div.item-head", {}, content);
export const section = (title, ...content) => el("section.stack", {}, el("h2", {}, title), content);
export const empty = (text) => el("p.empty-list", {}, text);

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
export function longList(draw, wrap = (items) => el("ul.list", {}, items), first = ITEMS_AT_ONCE) {
  const element = el("div");
  let limit = first;

  function show(items, whenEmpty) {
    const left = items.length - limit;
    const extend = () => {
      limit += 4 * ITEMS_AT_ONCE;
      show(items);
    };
    const more = { class: "more", "data-key": "more" };
    refill(
      element,
      items.length ? wrap(items.slice(0, limit).map(draw)) : whenEmpty && empty(whenEmpty),
      left > 0 && button(`Show more (${number(left)} left)`, extend, more),
    );
    return element;
  }

  return { element, show };
}

/** An item of a list that opens a page of its own. */
export const listLink = (key, open, ...content) =>
  el("li", {}, button(content, open, { class: "item", value: key, "data-key": `item ${key}` }));

/** Shows the overview, or a page in its place. Going back returns the focus to that page's item. */
export function overviewOrPage(overview) {
  const element = el("div.stack", {}, overview);
  let shownKey;

  function show(key, page) {
    if (!page && shownKey === undefined) return;
    const hadFocus = element.contains(document.activeElement);
    refill(element, page || overview);
    if (key !== shownKey) element.parentElement?.scrollTo(0, 0);
    if (hadFocus && !page) {
      [...overview.querySelectorAll("button")].find((it) => it.value === shownKey)?.focus();
    }
    shownKey = page ? key : undefined;
  }

  return { element, show };
}

export const longTable = (headings, items, cellsOf) =>
  longList(cellsOf, (rows) => table(headings, rows)).show(items);
