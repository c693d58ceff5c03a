// Dialogs, and the passing message that says that something worked.

import { actions, button, el, outcomeArea, refill, showOutcome } from "./dom.js";
import { refresh } from "./feed.js";
import { form, oneAtATime } from "./forms.js";
import { problemNote } from "./problems.js";

const TOAST_MS = 7000;

export const toast = el("div.toast", { role: "status", "aria-label": "Latest message" });
let toastTimer;

/** Says that a change worked, and brings the page up to date. */
export function done(message) {
  refill(toast, message && el("p", {}, message));
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => refill(toast), TOAST_MS);
  refresh();
}

export function openDialog(title, ...content) {
  const close = button("×", () => dialog.close(), { class: "close", "aria-label": "Close" });
  const heading = el("h2", { tabindex: -1, autofocus: true }, title);
  const dialog = el(
    "dialog",
    { "aria-label": title, onclose: () => dialog.remove() },
    el("div.stack", {}, el("div.item-head", {}, heading, close), content),
  );
  refill(toast);
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/**
 * A form in a dialog. It closes once `act` has run, unless that returns null. If `act` fails, the
 * form stays, with what `explain(error, dialog)` makes of the error.
 */
export function formDialog({ title, submit, act, explain = problemNote }, ...fields) {
  const outcome = outcomeArea();
  async function send() {
    refill(outcome);
    try {
      if ((await act()) !== null) dialog.close();
    } catch (error) {
      showOutcome(outcome, explain(error, dialog));
    }
  }
  const dialog = openDialog(title, form(send, fields, outcome, el("button.primary", {}, submit)));
  // A refusal is of the form as it was.
  dialog.addEventListener("input", () => refill(outcome));
  return dialog;
}

/** Resolves to whether the user agreed. */
export function ask({ question, detail, yes, no = "Go back", tone = "danger" }) {
  return new Promise((resolve) => {
    const dialog = openDialog(
      question,
      typeof detail === "string" ? el("p", {}, detail) : detail,
      actions(
        button(no, () => dialog.close()),
        button(yes, () => dialog.close("yes"), { class: tone }),
      ),
    );
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"));
  });
}

/**
 * A button whose action may fail, in which case a dialog gives the reason.
 * @param {Record<string, any>} [options] The `subject` that it acts on, and any attributes.
 */
export function action(label, act, options = {}) {
  const { subject = "", ...attributes } = options;
  const run = oneAtATime(async () => {
    try {
      await act();
    } catch (error) {
      openDialog("That did not work", problemNote(error));
    }
  });
  return button(label, run, { "data-key": `${label} ${subject}`, ...attributes });
}

/**
 * The small buttons of one item in a list, from their labels and actions. Falsy ones are left out,
 * and those whose labels are among the `main` stand out.
 */
export function itemActions(subject, acts, main = []) {
  const look = (label) => (main.includes(label) ? "small primary" : "small");
  const small = ([label, act]) => act && action(label, act, { subject, class: look(label) });
  return actions(Object.entries(acts).map(small));
}
