// A person's own matters: their notices, their sessions and their data.

import { download, get, open, post, put } from "../core/api.js";
import { action, done } from "../core/dialog.js";
import { el, hint, refill, section, table } from "../core/dom.js";
import { inBackground, whileOpen } from "../core/feed.js";
import { checkbox } from "../core/forms.js";
import { sessionItem } from "./sessions.js";

/** @type {Record<Api["NoticeChoices"]["mail"][number], string>} */
const KINDS = {
  no_vehicle: "No vehicle",
  overdue: "Overdue",
  late: "Running late",
  offer: "Offers from the waiting list",
  moved: "Moved",
  booked: "Booked or cancelled",
  reminder: "Reminders",
  bill: "Invoices",
};
const CHANNELS = { mail: "Mail", push: "Push" };

async function allowPush(applicationServerKey) {
  if (!("PushManager" in window)) {
    throw new Error("This browser has no push. On an iPhone, first add this page to the home screen.");
  }
  if ((await Notification.requestPermission()) !== "granted") {
    throw new Error("This browser is set not to show notices from this site.");
  }
  const { pushManager } = await navigator.serviceWorker.ready;
  const subscription = await pushManager.subscribe({ userVisibleOnly: true, applicationServerKey });
  const { endpoint, keys } = subscription.toJSON();
  await post("me/devices", { body: { endpoint, keys: { p256dh: keys.p256dh, auth: keys.auth } } });
  done("Notices are pushed to this device until you sign out.");
}

export function noticesSection() {
  const element = el("div.stack");
  whileOpen("Account", [], async () => {
    const settings = await get("me/notices");
    const body = /** @type {Api["NoticeChoices"]} */ ({ mail: settings.mail, push: settings.push });
    const channels = Object.keys(CHANNELS).filter((it) => it !== "mail" || settings.sends_mail);
    function tick(channel, kind) {
      const box = checkbox(body[channel].includes(kind));
      box.setAttribute("aria-label", `${KINDS[kind]}, by ${channel}`);
      box.dataset.key = `${channel} ${kind}`;
      box.addEventListener("change", () => {
        body[channel] = [...body[channel].filter((it) => it !== kind), ...(box.checked ? [kind] : [])];
        inBackground(put("me/notices", { body }));
      });
      return box;
    }
    const rows = Object.keys(KINDS).map((it) => [KINDS[it], ...channels.map((by) => tick(by, it))]);
    refill(
      element,
      table(["Tell me of", ...channels.map((each) => CHANNELS[each])], rows),
      !settings.sends_mail && hint("This scheme sends no mail."),
      action("Push notices to this device", () => allowPush(settings.push_key)),
    );
  });
  return section("Notices", element);
}

export function sessionsSection() {
  const list = el("ul.list");
  whileOpen("Account", [], async () => refill(list, (await get("sessions")).sessions.map(sessionItem)));
  return section("Where you are signed in", list);
}

export const dataSection = () =>
  section(
    "Your data",
    hint("To have it erased, ask the operator."),
    action("Download your data", async () => download(await open("me/export", {}), "cofleet.json")),
  );
