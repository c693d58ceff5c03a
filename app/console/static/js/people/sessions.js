// Sessions: listing them, ending them, and signing out.

import { remove } from "../core/api.js";
import { moment } from "../core/clock.js";
import { action, done } from "../core/dialog.js";
import { badge, el, hint, itemHead } from "../core/dom.js";
import { signOut } from "../core/session.js";
import { state } from "../core/state.js";

// Browsers also name those that they descend from, so the first match counts.
const BROWSERS = { Edg: "Edge", Firefox: "Firefox", Chrom: "Chrome", Safari: "Safari" };
const SYSTEMS = ["iPhone", "iPad", "Android", "Windows", "Mac", "Linux"];

function deviceName(agent) {
  const browser = Object.keys(BROWSERS).find((each) => agent?.includes(each));
  const system = SYSTEMS.find((each) => agent?.includes(each));
  return browser ? BROWSERS[browser] + (system ? ` on ${system}` : "") : (agent ?? "An app");
}

/** @param {Api["PersonSession"]} session */
export function sessionItem({ id, device, created_at: since, current }) {
  async function end() {
    await remove("sessions/{id}", { id });
    item.remove();
    done("That device is signed out, and its calendar links have ended.");
  }
  const item = el(
    "li.item",
    {},
    itemHead(
      el("strong", {}, deviceName(device)),
      current ? badge("This device") : action("End", end, { class: "small", subject: id }),
    ),
    hint(`Since ${moment(since)}`),
  );
  return item;
}

/** A key that is no person's session stays valid, and is only forgotten here. */
export const signOutButton = () =>
  action("Sign out", async () => {
    if (state.me.person) await remove("sessions/current");
    signOut();
  });
