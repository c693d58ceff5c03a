import { el } from "./core/dom.js";
import { field, form } from "./core/forms.js";
import { problemNote } from "./core/problems.js";
import { forgetKey, keepKey } from "./core/session.js";
import { brand } from "./shell.js";

export function showSignIn(open, problem) {
  const key = el("input", { type: "password", required: true, autocomplete: "off" });
  const outcome = el("div", {}, problem && problemNote(problem));

  async function signIn() {
    keepKey(key.value.trim());
    try {
      await open();
    } catch (error) {
      forgetKey();
      outcome.replaceChildren(problemNote(error));
      key.select();
    }
  }

  const card = form(
    signIn,
    brand(),
    el("h2", {}, "Sign in"),
    field("Key", key, "Paste your key, or open the link that the operator gave you."),
    outcome,
    el("button.primary", {}, "Sign in"),
  );
  document.body.replaceChildren(el("main.sign-in", {}, card));
  key.focus();
}
