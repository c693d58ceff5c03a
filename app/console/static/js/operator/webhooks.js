// Webhooks, and the log of each one's deliveries.

import { get, patch, post, remove } from "../core/api.js";
import { moment } from "../core/clock.js";
import { action, ask, done, formDialog, itemActions, openDialog } from "../core/dialog.js";
import {
  badge,
  el,
  empty,
  facts,
  hint,
  itemHead,
  longList,
  refill,
  section,
  table,
} from "../core/dom.js";
import { inBackground, poll, whileOpen } from "../core/feed.js";
import { checkbox, field, named, textInput, tickField } from "../core/forms.js";
import { copyField } from "../core/handover.js";
import { state } from "../core/state.js";
import { capitalised, count, number } from "../core/words.js";

// A delivery emits no event of its own.
const LOG_EVERY_MS = 4000;
const LOG_PAGE = 50;
const MAX_LOG = 1000;
const TONES = { delivered: "good", pending: "warn", failed: "bad" };

export function webhooksPanel() {
  const [list, log] = [longList(item), el("div.stack")];
  const onlyFailed = checkbox();
  const logPart = section("Deliveries", tickField("Only those that failed", onlyFailed), log);
  let [chosenId, limit] = [null, LOG_PAGE];

  function item(webhook) {
    const showLog = () => {
      [chosenId, limit] = [webhook.id, LOG_PAGE];
      return read();
    };
    return el(
      "li.item",
      {},
      itemHead(el("strong", {}, webhook.url), webhook.disabled && badge("Disabled", "bad")),
      facts(`${number(webhook.pending)} waiting`, `${number(webhook.failed)} failed`),
      hint(
        webhook.event_types
          ? `${count(webhook.event_types.length, "type")} of event`
          : "All events",
      ),
      itemActions(webhook.id, {
        Resume: webhook.disabled && (() => resume(webhook)),
        "Show deliveries": showLog,
        "Choose events": () => editWebhook(webhook),
        "New secret": () => rotateSecret(webhook),
        Remove: () => removeWebhook(webhook),
      }),
    );
  }

  async function read() {
    const { webhooks } = await get("admin/webhooks");
    const chosen = webhooks.find((each) => each.id === chosenId) ?? webhooks[0];
    list.show(webhooks, "There are no webhooks.");
    logPart.hidden = !chosen;
    if (!chosen) return;
    const status = onlyFailed.checked ? "failed" : null;
    const { deliveries, next } = await get("admin/webhooks/{id}/deliveries", {
      id: chosen.id,
      limit,
      status,
    });
    const older = () => {
      limit = Math.min(MAX_LOG, 4 * limit);
      return read();
    };
    const rows = deliveries.map((each) => deliveryCells(chosen, each));
    refill(
      log,
      hint(`To ${chosen.url}, newest first.`),
      rows.length
        ? table(["Event", "Status", "Last attempt", "Action"], rows)
        : empty("Nothing yet."),
      next && limit < MAX_LOG && action("Show older", older),
    );
  }

  onlyFailed.addEventListener("change", () => inBackground(read()));
  whileOpen("Webhooks", [], read);
  poll(LOG_EVERY_MS, async () => state.tab === "Webhooks" && read());
  return el(
    "div.sections.columns",
    {},
    section(
      "Webhooks",
      hint("Each event is sent to these addresses, signed, and tried again if it fails."),
      action("Add a webhook", () => editWebhook(), { class: "primary" }),
      list.element,
    ),
    logPart,
  );
}

function deliveryCells(webhook, { event_id: id, type, status, attempts, next_attempt_at: next }) {
  const last = attempts.at(-1);
  const again = async () => {
    await post("admin/webhooks/{id}/deliveries/{event_id}/redeliver", {
      id: webhook.id,
      event_id: id,
    });
    done("It will be sent again.");
  };
  return [
    [el("span.for-apps", {}, type), hint(`Event ${id}`)],
    [badge(capitalised(status), TONES[status]), next && hint(`Next ${moment(next)}`)],
    last && [
      last.error ?? `HTTP ${last.http_status}`,
      facts(moment(last.at), count(attempts.length, "attempt")),
    ],
    action("Send again", again, { class: "small", subject: id }),
  ];
}

function showSecret({ secret }) {
  done();
  const words = "The receiver checks each delivery's signature with it. It is shown only now.";
  openDialog("The webhook's secret", copyField("Secret", secret), hint(words));
}

async function rotateSecret({ id }) {
  const detail = "The receiver must be given it soon, or it will refuse the deliveries.";
  if (await ask({ question: "Make a new secret?", detail, yes: "Make it" })) {
    showSecret(await post("admin/webhooks/{id}/secret", { id }));
  }
}

async function resume({ id }) {
  await patch("admin/webhooks/{id}", { id, body: { disabled: false } });
  done("The webhook goes on from where it stopped.");
}

/**
 * With no `webhook` it adds one.
 * @param {Api["WebhookOut"]} [webhook]
 */
async function editWebhook(webhook) {
  const { event_types: types } = await get("admin/webhooks");
  const url = textInput("", {
    type: "url",
    required: true,
    maxlength: 2000,
    placeholder: "https://",
  });
  const all = checkbox(!webhook?.event_types);
  const ticks = types.map((type) => checkbox(webhook?.event_types?.includes(type)));
  const choices = el(
    "div.field-row.for-apps",
    { role: "group", "aria-label": "Types of event", hidden: all.checked },
    types.map((type, at) => tickField(type, ticks[at])),
  );
  all.addEventListener("change", () => (choices.hidden = all.checked));
  async function act() {
    const event_types = all.checked ? null : types.filter((_, at) => ticks[at].checked);
    if (event_types?.length === 0) throw new Error("Choose at least one type of event.");
    if (!webhook)
      return showSecret(await post("admin/webhooks", { body: { url: url.value, event_types } }));
    const saved = await patch("admin/webhooks/{id}", { id: webhook.id, body: { event_types } });
    return done(
      `It now gets ${saved.event_types ? `${count(saved.event_types.length, "type")} of event` : "all events"}.`,
    );
  }
  formDialog(
    {
      title: webhook ? "Choose events" : "Add a webhook",
      submit: webhook ? "Save" : "Add it",
      act,
    },
    !webhook && field("Address", named("url", url)),
    tickField("Send all events", all),
    choices,
  );
}

async function removeWebhook({ id, url, pending }) {
  const detail = `Nothing more is sent to ${url}, including the ${number(pending)} still waiting.`;
  if (!(await ask({ question: "Remove this webhook?", detail, yes: "Remove it", no: "Keep it" })))
    return;
  await remove("admin/webhooks/{id}", { id });
  done("The webhook is removed.");
}
