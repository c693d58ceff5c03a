import { actions, button, el } from "./dom.js";
import { oneAtATime } from "./forms.js";
import { problemNote } from "./problems.js";

/** Asks before `act` is run, and stays open with the reason if it fails. */
export function confirmThen(act, { question, detail, yes, no }) {
  const outcome = el("div");
  const agree = oneAtATime(async () => {
    try {
      await act();
      dialog.close();
    } catch (error) {
      outcome.replaceChildren(problemNote(error));
    }
  });
  const dialog = el(
    "dialog",
    { "aria-label": question, onclose: () => dialog.remove() },
    el(
      "div.stack",
      {},
      el("h2", {}, question),
      el("p", {}, detail),
      outcome,
      actions(
        button(no, () => dialog.close()),
        button(yes, agree, { class: "danger" }),
      ),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
}
