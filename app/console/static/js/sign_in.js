// The ways in: a mailed link, the identity provider, or a key. Outsiders can apply to rent.

import { get, post } from "./core/api.js";
import { action, formDialog, openDialog } from "./core/dialog.js";
import { el, hint, note, refill } from "./core/dom.js";
import { emailInput, field, form, textInput } from "./core/forms.js";
import { problemNote } from "./core/problems.js";
import { forgetKey, keepKey } from "./core/session.js";
import { brand } from "./shell.js";

const PROVIDER_SECRET = "cofleet.provider-secret";

/** Starts a session if the address holds a link's token, or the provider's answer. */
export async function finishSigningIn() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  const { code, state, error } = Object.fromEntries(new URLSearchParams(location.search));
  const secret = sessionStorage.getItem(PROVIDER_SECRET);
  if (token === null && !(secret && (code || error))) return;
  sessionStorage.removeItem(PROVIDER_SECRET);
  history.replaceState(null, "", location.pathname);
  if (token === null && error) throw new Error("Your provider did not sign you in.");
  const body = { token, code, state, secret };
  const session = await post("sessions", { body }).catch((refusal) => {
    throw refusal.code === "unauthorized" ? new Error(refusal.message) : refusal;
  });
  keepKey(session.key);
}

async function goToProvider() {
  const secret = crypto.getRandomValues(new BigUint64Array(4)).join("-");
  const { url } = await post("sign-in/provider", { body: { secret } });
  sessionStorage.setItem(PROVIDER_SECRET, secret);
  location.assign(url);
}

function applyToRent() {
  const [name, email] = [textInput("", { required: true, autocomplete: "name" }), emailInput()];
  async function act() {
    const body = { name: name.value.trim(), email: email.value };
    openDialog("Thank you", el("p", {}, (await post("applications", { body })).detail));
  }
  formDialog(
    { title: "Apply to rent", submit: "Apply", act },
    field("Your name", name),
    field("Your mail address", email),
  );
}

export async function showSignIn(open, problem) {
  const ways = await get("sign-in").catch(() => ({ mail: false, provider: false }));
  const key = el("input", { type: "password", required: true, autocomplete: "off" });
  const [email, outcome] = [emailInput(), el("div", {}, problem && problemNote(problem))];

  async function useKey() {
    const text = key.value.trim();
    // People paste the whole link that they were sent.
    const [link] = /#(key|token)=\S+$/.exec(text) ?? [];
    if (link) return location.assign(link);
    keepKey(text);
    try {
      await open();
    } catch (error) {
      forgetKey();
      refill(outcome, problemNote(error));
      key.select();
    }
  }

  async function askForLink() {
    try {
      const { detail } = await post("sign-in", { body: { email: email.value } });
      refill(outcome, note("good", el("p", { role: "status" }, detail)));
    } catch (error) {
      refill(outcome, problemNote(error, card));
    }
  }

  const look = ways.mail || ways.provider ? "button" : "button.primary";
  const card = el(
    "div.stack",
    {},
    brand(),
    el("h2", {}, "Sign in"),
    outcome,
    ways.mail &&
      form(askForLink, field("Mail address", email), el("button.primary", {}, "Send me a link")),
    ways.provider && action("Sign in with your provider", goToProvider),
    !ways.mail && hint("Open the link that the operator gave you, or paste it or a key."),
    form(useKey, field("Key", key), el(look, {}, "Sign in")),
    action("Apply to rent", applyToRent, { class: "link" }),
  );
  document.body.replaceChildren(el("main.sign-in", {}, card));
  (ways.mail ? email : key).focus();
}
