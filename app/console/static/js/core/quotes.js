// An offer that follows its form: it is made again after each edit, and every minute.

import { button, el, hint, note, outcomeArea, refill, showOutcome } from "./dom.js";
import { form, oneAtATime } from "./forms.js";
import { plainWords, problemNote } from "./problems.js";

const AFTER_EDIT_MS = 300;
const HOLDS_MS = 60_000;

/**
 * A form that ends in its offer. `quote(offer)` resolves to what is shown, once `isReady()`.
 * @param {{submit: string, quote: (offer: Offer) => Promise<unknown>, isReady?: () => boolean}} how
 */
export function quotedForm({ submit, quote, isReady = () => true }, ...fields) {
  const outcome = outcomeArea();
  const element = form(() => renew(showOutcome), fields, el("button", {}, submit), outcome);
  // Counts the form's changes, so that the answer to an older form is dropped.
  let version = 0;
  let timer;
  let lastQuote = Promise.resolve(null);

  /** Quotes take turns, since one may keep the planner busy. */
  async function renew(show = refill, before = null) {
    const asked = ++version;
    const isCurrent = () => asked === version;
    clearTimeout(timer);
    await lastQuote;
    if (!isCurrent()) return;
    lastQuote = quote({ form: element, isCurrent, button: acceptButton, restart }).catch((error) =>
      problemNote(error, element),
    );
    const content = await lastQuote;
    if (!isCurrent()) return;
    outcome.removeAttribute("aria-busy");
    show(outcome, before, content);
    timer = setTimeout(() => (isInView() ? renew() : clear()), HOLDS_MS);
  }

  const isInView = () => !document.hidden && element.checkVisibility();

  function clear() {
    version++;
    clearTimeout(timer);
    outcome.removeAttribute("aria-busy");
    refill(outcome);
  }

  function restart() {
    clear();
    if (!element.checkValidity() || !isReady()) return;
    outcome.setAttribute("aria-busy", "true");
    refill(outcome, hint("Looking for a vehicle…"));
    timer = setTimeout(renew, AFTER_EDIT_MS);
  }

  /** If the service says that the offer no longer stands, a new one takes its place. */
  function acceptButton(label, act, attributes) {
    const failure = el("div");
    const explain = (error) =>
      error.status === 409
        ? renew(showOutcome, note("warn", `That offer no longer stands. ${plainWords(error)}`))
        : refill(failure, problemNote(error, element));
    const press = oneAtATime(() => act().catch(explain));
    return el("div.stack", {}, failure, button(label, press, attributes));
  }

  element.addEventListener("input", restart);
  document.addEventListener("visibilitychange", () => isInView() && restart());
  return { element, restart, clear };
}

/**
 * @typedef {object} Offer What a quote is given.
 * @property {HTMLElement} form
 * @property {() => boolean} isCurrent Whether the form is still as it was.
 * @property {(label: string, act: () => Promise<unknown>, attributes?: object) => HTMLElement} button
 * @property {() => void} restart
 */

/** The terms of an offer: its lines on the left, and its cost on the right. */
export const terms = (cost, first, ...more) =>
  el(
    "div.terms",
    {},
    el(
      "div",
      {},
      first,
      more.filter(Boolean).map((each) => hint(each)),
    ),
    el("strong", {}, cost),
  );
