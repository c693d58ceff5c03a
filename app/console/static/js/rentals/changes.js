// What can be done to a rental, from confirming a hold to a refund.

import { get, patch, post, remove } from "../core/api.js";
import { HOUR_MS, iso, moment, now, span } from "../core/clock.js";
import { ask, done, formDialog } from "../core/dialog.js";
import { el, hint } from "../core/dom.js";
import { withPreview } from "../core/effects.js";
import * as forms from "../core/forms.js";
import { amount, decimalsOf, price, toMinor } from "../core/money.js";
import { state } from "../core/state.js";
import { distanceField, requestFields } from "./request_fields.js";
import { ratesInWords } from "./terms.js";

const EXTRA_MINUTES = [15, 30, 60, 120, 240, 480, 1440];

/** @param {Api["RentalOut"]} rental */
const summary = (rental) => `${span(rental.start, rental.end)}, ${price(rental)}`;

/** @param {Api["RentalOut"]} rental */
export async function confirmHold(rental) {
  const answer = await post("rentals/{id}/confirm", { id: rental.id });
  done(`Confirmed: ${summary(answer)}.`);
}

/** @param {Api["RentalOut"]} rental */
export async function pickUp(rental) {
  await post("rentals/{id}/pickup", { id: rental.id });
  done(`The vehicle is picked up. It is due back at ${moment(rental.end)}.`);
}

/** @param {Api["RentalOut"]} rental */
export async function handBack(rental) {
  const detail = "Do this at the agreed place, once everyone is out. The rental ends at once.";
  const question = "Return the vehicle?";
  if (!(await ask({ question, detail, yes: "Return it now", tone: "primary" }))) return;
  const answer = await post("rentals/{id}/return", { id: rental.id });
  done(`The vehicle is returned. In all: ${price(answer)}.`);
}

/** @param {Api["RentalOut"]} rental */
export async function cancel(rental) {
  const { charged_minor: charge, currency } = await get("rentals/{id}/cancellation", {
    id: rental.id,
  });
  const cost = charge
    ? `Cancelling now costs ${amount(charge, currency)}.`
    : "Cancelling now is free.";
  const detail = `${span(rental.start, rental.end)}. ${cost}`;
  const question = "Cancel this rental?";
  if (!(await ask({ question, detail, yes: "Cancel the rental", no: "Keep it" }))) return;
  const answer = await remove("rentals/{id}", { id: rental.id });
  done(`The rental is cancelled. ${price(answer)}.`);
}

/** @param {Api["RentalOut"]} rental */
export function amend(rental) {
  const fields = requestFields(rental);
  async function act() {
    const answer = await patch("rentals/{id}", { id: rental.id, body: fields.read() });
    done(`Changed: ${summary(answer)}.`);
  }
  formDialog(
    { title: "Change this rental", submit: "Save the change", act },
    hint("If no vehicle can take the change, the rental stays as it is."),
    fields.element,
  );
}

/** @param {Api["RentalOut"]} rental */
export function extend(rental) {
  const extra = forms.durationSelect(EXTRA_MINUTES, 1800);
  const distance = forms.optionalNumber();
  distance.placeholder = rental.distance_km ?? "";
  const newEnd = () => Date.parse(rental.end) + extra.value * 1000;
  const until = el("p", { "aria-live": "polite" });
  const showEnd = () => (until.textContent = `It would be due back ${moment(newEnd())}.`);
  async function act() {
    /** @type {Sent<"patch", "rentals/{id}">} */
    const changes = { duration_s: rental.duration_s + Number(extra.value) };
    if (distance.value) changes.distance_km = distance.valueAsNumber;
    if (newEnd() > Date.parse(rental.latest_arrival)) changes.latest_arrival = iso(newEnd());
    const answer = await patch("rentals/{id}", { id: rental.id, body: changes });
    done(`Extended: ${summary(answer)}.`);
  }
  extra.addEventListener("input", showEnd);
  showEnd();
  formDialog(
    { title: "Keep it longer", submit: "Extend the rental", act },
    forms.field("Extra time", extra),
    until,
    distanceField(distance),
    !rental.own_use && hint(ratesInWords(state.tariff).join(" ")),
  );
}

/** @param {Api["RentalOut"]} rental */
export function reportDelay(rental) {
  const back = forms.momentInput(Math.max(Date.parse(rental.end), now()) + HOUR_MS / 2);
  const report = (dry_run) =>
    post("rentals/{id}/delay", {
      id: rental.id,
      body: { expected_return: forms.momentIn(back) },
      dry_run,
    });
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

/** @param {Api["RentalOut"]} rental */
export function adjust(rental) {
  const step = 10 ** -decimalsOf(rental.currency);
  const sign = forms.select({ "-1": "Refund", "+1": "Extra charge" });
  const size = forms.numberInput(null, { min: step, step });
  const reason = forms.textInput("", { required: true });
  async function act() {
    const minor = sign.value * toMinor(size.valueAsNumber, rental.currency);
    const body = { amount_minor: minor, reason: reason.value };
    const adjusted = await post("admin/rentals/{id}/adjustments", { id: rental.id, body });
    done(`The rental now comes to ${amount(adjusted.charged_minor, adjusted.currency)}.`);
  }
  formDialog(
    { title: "Refund or adjust", submit: "Record it", act },
    el("p", {}, summary(rental)),
    forms.fieldRow(forms.field("Kind", sign), forms.field(`Amount (${rental.currency})`, size)),
    forms.field("Reason", reason, "The renter sees it, and it appears in today's statement."),
  );
}
