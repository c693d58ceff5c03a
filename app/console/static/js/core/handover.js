// Handing over a secret, which is shown only once: a key, a calendar link or a webhook's secret.

import { post, remove } from "./api.js";
import { ask, done, openDialog } from "./dialog.js";
import { button, el, hint } from "./dom.js";
import { field } from "./forms.js";
import { qrCode } from "./icons.js";
import { setting } from "./page_settings.js";
import { runsScheme } from "./state.js";

const LOOPBACK = /^(localhost|127\.[\d.]+|\[::1\])$/;
const ONLY_HERE =
  "This address works only on this computer. For other devices, set COFLEET_PUBLIC_URL.";

/** A field that cannot be edited, with a button that copies it. */
export function copyField(label, text) {
  const input = el("input", { value: text, readonly: true, onfocus: () => input.select() });
  const copy = button("Copy", async () => {
    input.select();
    // The clipboard's own interface exists only under HTTPS and on localhost.
    if (navigator.clipboard) await navigator.clipboard.writeText(text);
    else document.execCommand("copy");
    copy.textContent = "Copied";
  });
  return el("div.with-button", {}, field(label, input), copy);
}

/** The link is shown even if its QR code cannot be had, since it cannot be asked for again. */
export async function showLink(title, url, words, ...more) {
  const code = await post("qr-codes", { body: { url } }).catch(() => null);
  const isLocal = LOOPBACK.test(new URL(url).hostname);
  done();
  openDialog(
    title,
    code && qrCode(code.rows),
    copyField("Link", url),
    more,
    hint(words),
    isLocal && runsScheme() && el("p.advice.for-apps", {}, ONLY_HERE),
  );
}

/**
 * A vehicle has no use for a link to the console, and gets only the key.
 * @param {Sent<"post", "admin/keys">} body
 */
export async function handOverKey(body, whom) {
  const { key } = await post("admin/keys", { body });
  const title = `Key for ${whom}`;
  const warning = "It is shown only now, and anyone who has it can act as its owner.";
  if (body.role === "vehicle") {
    done();
    openDialog(title, copyField("Key", key), hint(`Give it to the vehicle's software. ${warning}`));
    return;
  }
  const url = new URL(`#key=${encodeURIComponent(key)}`, setting("public-url") || location.href)
    .href;
  const words = `Scanning the code or opening the link signs them in. ${warning}`;
  await showLink(title, url, words, copyField("Key, for an app", key));
}

/** @param {Sent<"post", "calendar-links">} body */
export async function handOverCalendar(body) {
  const { url } = await post("calendar-links", { body });
  const words =
    "Subscribe to it in a calendar app. It is shown only now, and anyone who has it can read the calendar.";
  await showLink("Calendar link", url, words);
}

export async function revokeCalendar({ id }) {
  const detail = "Calendars that subscribe to it stop getting changes.";
  if (!(await ask({ question: "Revoke this calendar link?", detail, yes: "Revoke it" }))) return;
  await remove("calendar-links/{id}", { id });
  done("The calendar link is revoked.");
}
