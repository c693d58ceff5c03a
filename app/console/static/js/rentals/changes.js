// What can be done to a rental, from confirming a hold to a refund.

import { get, patch, path, post, remove } from "../core/api.js";
import { HOUR_MS, iso, moment, now, span } from "../core/clock.js";
import { ask, done, formDialog } from "../core/dialog.js";
import { el, hint } from "../core/dom.js";
import { withPreview } from "../core/effects.js";
import * as forms from "../core/forms.js";
import { amount, decimalsOf, price, toMinor } from "../core/money.js";
import { state } from "../core/state.js";
import { requestFields } from "./request_fields.js";
import { ratesInWords } from "./terms.js";

const EXTRA_MINUTES = [15, 30, 60, 120, 240, 480, 1440];

const pathOf = (rental, rest = "") => path`rentals/${rental.id}` + rest;
const summary = (rental) => `${span(rental.start, rental.end)}, ${price(rental)}`;

export async function confirmHold(rental) {
  done(`Confirmed: ${summary(await post(pathOf(rental, "/confirm")))}.`);
}

export async function pickUp(rental) {
  await post(pathOf(rental, "/pickup"));
  done(`The vehicle is picked up. It is due back at ${moment(rental.end)}.`);
}

export async function handBack(rental) {
  const detail = "Do this at the agreed place, once everyone is out. The rental ends at once.";
  const question = "Return the vehicle?";
  if (!(await ask({ question, detail, yes: "Return it now", tone: "primary" }))) return;
  done(`The vehicle is returned. In all: ${price(await post(pathOf(rental, "/return")))}.`);
}

export async function cancel(rental) {
  const { charged_minor: charge, currency } = await get(pathOf(rental, "/cancellation"));
  const cost = charge
    ? `Cancelling now costs ${amount(charge, currency)}.`
    : "Cancelling now is free.";
  const detail = `${span(rental.start, rental.end)}. ${cost}`;
  const question = "Cancel this rental?";
  if (!(await ask({ question, detail, yes: "Cancel the rental", no: "Keep it" }))) return;
  done(`The rental is cancelled. ${price(await remove(pathOf(rental)))}.`);
}

export function amend(rental) {
  const fields = requestFields(rental);
  const act = async () => done(`Changed: ${summary(await patch(pathOf(rental), fields.read()))}.`);
  formDialog(
    { title: "Change this rental", submit: "Save the change", act },
    hint("If no vehicle can take the change, the rental stays as it is."),
    fields.element,
  );
}

export function extend(rental) {
  const extra = forms.durationSelect(EXTRA_MINUTES, 1800);
  const newEnd = () => Date.parse(rental.end) + extra.value * 1000;
  const until = el("p", { "aria-live": "polite" });
  const showEnd = () => (until.textContent = `It would be due back ${moment(newEnd())}.`);
  async function act() {
    const changes = { duration_s: rental.duration_s + Number(extra.value) };
    if (newEnd() > Date.parse(rental.latest_arrival)) changes.latest_arrival = iso(newEnd());
    done(`Extended: ${summary(await patch(pathOf(rental), changes))}.`);
  }
  extra.addEventListener("input", showEnd);
  showEnd();
  formDialog(
    { title: "Keep it longer", submit: "Extend the rental", act },
    forms.field("Extra time", extra),
    until,
    !rental.own_use && hint(ratesInWords(state.tariff).join(" ")),
  );
}

export function reportDelay(rental) {
  const back = forms.momentInput(Math.max(Date.parse(rental.end), now()) + HOUR_MS / 2);
  const report = (query) =>
    post(pathOf(rental, "/delay"), { expected_return: forms.momentIn(back) }, query);
  const words = {
    question: "Record this delay?",
    yes: "Record it",
    success: () => `The vehicle is expected back ${moment(forms.momentIn(back))}.`,
  };
  formDialog(
    { title: "Report a late return", submit: "Continue", act: () => withPreview(report, words) },
    forms.field("Expected back", back),
  );
}

export function adjust(rental) {
  const step = 10 ** -decimalsOf(rental.currency);
  const sign = forms.select({ "-1": "Refund", "+1": "Extra charge" });
  const size = forms.numberInput(null, { min: step, step });
  const reason = forms.textInput("", { required: true });
  async function act() {
    const minor = sign.value * toMinor(size.valueAsNumber, rental.currency);
    const body = { amount_minor: minor, reason: reason.value };
    const adjusted = await post(path`admin/rentals/${rental.id}/adjustments`, body);
    done(`The rental now comes to ${amount(adjusted.charged_minor, adjusted.currency)}.`);
  }
  formDialog(
    { title: "Refund or adjust", submit: "Record it", act },
    el("p", {}, summary(rental)),
    forms.fieldRow(forms.field("Kind", sign), forms.field(`Amount (${rental.currency})`, size)),
    forms.field("Reason", reason, "The renter sees it, and it appears in today's statement."),
  );
}
